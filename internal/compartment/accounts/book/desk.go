package book

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

// maxReason is what the audit log keeps whole.
const maxReason = 1024

// about returns a person's account, or else their request.
func (b *Book) about(ctx context.Context, subject *polymorph.Message) (*account, error) {
	person, err := api.OpenSubject(b.config.Ring, subject)
	if err != nil {
		return nil, err
	}
	a, err := load(ctx, b.db, byPerson, person)
	if errors.Is(err, errNoAccount) {
		return load(ctx, b.db, byRequest, person)
	}
	return a, err
}

// atDesk finds the account of an order, and records how the order ended if
// serve did not get to do so.
func (b *Book) atDesk(ctx context.Context, order api.DeskOrder, action api.Action, serve func(*account, api.AuditEvent) error) (err error) {
	reason := strings.TrimSpace(order.Reason)
	switch {
	case order.Officer == "":
		return fmt.Errorf("%w: an order needs its officer", api.ErrInvalid)
	case reason == "" && action != api.ActionRead || len(reason) > maxReason:
		return fmt.Errorf("%w: give a reason, of at most %d bytes, for the audit log", api.ErrInvalid, maxReason)
	}
	var a *account
	switch {
	case order.Subject != nil:
		a, err = b.about(ctx, order.Subject)
	case order.ID != "":
		a, err = load(ctx, b.db, byID, order.ID)
	default:
		a, err = load(ctx, b.db, byUsername, canonical(order.Username))
	}
	event := api.AuditEvent{
		Kind: api.KindSecurityManagement, Application: b.home.Name, Actor: order.Officer,
		Action: action, Object: "account", Outcome: api.Success, Reason: reason,
	}
	if err == nil {
		event.Object = a.id.Actor()
		err = serve(a, event)
	}
	if refused, ok := errors.AsType[api.Error](err); ok {
		event.Outcome, event.Content = api.Failure, string(refused)
		return cmp.Or(b.peers.Audit.Record(ctx, event), err)
	}
	return err
}

func (b *Book) editAtDesk(ctx context.Context, order api.DeskOrder, action api.Action, change func(*edit, api.AuditEvent) error) error {
	return b.atDesk(ctx, order, action, func(a *account, event api.AuditEvent) error {
		return b.edit(ctx, a.id, func(e *edit) error { return change(e, event) })
	})
}

// View implements [api.AccountDesk].
func (b *Book) View(ctx context.Context, order api.DeskOrder) (view api.Account, err error) {
	err = b.atDesk(ctx, order, api.ActionRead, func(a *account, event api.AuditEvent) error {
		if err := b.peers.Audit.Record(ctx, event); err != nil {
			return err
		}
		view = b.view(a)
		view.Email = ""
		for i := range view.Means {
			view.Means[i].Phone = ""
		}
		return nil
	})
	return view, err
}

// Release implements [api.AccountDesk].
func (b *Book) Release(ctx context.Context, order api.DeskOrder) error {
	return b.editAtDesk(ctx, order, api.ActionUpdate, func(e *edit, event api.AuditEvent) error {
		if e.withheld() {
			e.become(api.AccountActive)
		} else if e.state != api.AccountActive && e.state != api.AccountRequested {
			return fmt.Errorf("%w: the account is %s, which no release undoes", api.ErrNotAllowed, e.state)
		}
		e.forgive(b.passwordCounter(e.username))
		e.forgive(b.factorCounter(e.id))
		e.record(api.ActionUpdate, "released", event)
		e.tell("released")
		return nil
	})
}

// Suspend implements [api.AccountDesk].
func (b *Book) Suspend(ctx context.Context, order api.DeskOrder) error {
	return b.editAtDesk(ctx, order, api.ActionUpdate, func(e *edit, event api.AuditEvent) error {
		e.become(api.AccountSuspended)
		e.record(api.ActionUpdate, "state=suspended", event)
		e.tell("suspended")
		return nil
	})
}

// Delete implements [api.AccountDesk].
func (b *Book) Delete(ctx context.Context, order api.DeskOrder) error {
	return b.editAtDesk(ctx, order, api.ActionDelete, func(e *edit, event api.AuditEvent) error {
		e.erase("deleted", event)
		if e.state != api.AccountDeceased {
			e.tell("closed")
		}
		return nil
	})
}

// Overview is that of [api.SelfService].
func (b *Book) Overview(ctx context.Context, subject *polymorph.Message) (api.Account, error) {
	a, err := b.about(ctx, subject)
	if err != nil {
		return api.Account{}, err
	}
	return b.view(a), nil
}

// Export is that of [api.SelfService].
func (b *Book) Export(ctx context.Context, subject *polymorph.Message) (api.Account, error) {
	view, err := b.Overview(ctx, subject)
	if err == nil {
		err = b.peers.Audit.Record(ctx, api.AuditEvent{
			Kind: api.KindUserAction, Application: b.home.Name, Actor: view.ID.Actor(), Action: api.ActionRead,
			Object: view.ID.Actor(), Export: api.Export{What: "the account's data", Recipient: "its holder"}, Outcome: api.Success,
		})
	}
	if err != nil {
		return api.Account{}, err
	}
	return view, nil
}

// SetLanguage is that of [api.SelfService].
func (b *Book) SetLanguage(ctx context.Context, choice api.LanguageChoice) error {
	if !choice.Language.Valid() {
		return fmt.Errorf("%w: the language is nl or en", api.ErrInvalid)
	}
	a, err := b.about(ctx, choice.Subject)
	if err != nil {
		return err
	}
	return b.edit(ctx, a.id, func(e *edit) error {
		e.language = choice.Language
		e.record(api.ActionUpdate, "language", api.AuditEvent{})
		return nil
	})
}
