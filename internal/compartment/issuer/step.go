package issuer

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// An actor is who takes a step, as the audit log names them.
type actor struct {
	name    string
	visitor api.Visitor
}

// The holder has no name here: the card in the record leads to them.
const (
	holder   = "holder"
	calendar = "calendar"
)

func (i *Issuer) event(by actor, action api.Action, id api.CardID, what string) api.AuditEvent {
	event := api.AuditEvent{
		ID: rand.Text(), Time: i.home.Now(), Kind: api.KindFunctionalManagement, Application: i.home.Name,
		Actor: by.name, Action: action, Object: "cards", Content: what, Outcome: api.Success,
	}
	if id != "" {
		event.Object = "card:" + string(id)
	}
	if by.name == holder {
		event.Kind = api.KindUserAction
	}
	return event.From(by.visitor)
}

// refused records a refusal and returns it. Other errors pass.
func (i *Issuer) refused(ctx context.Context, event api.AuditEvent, refusal error) error {
	if !errors.As(refusal, new(api.Error)) {
		return refusal
	}
	event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, refusal.Error()
	if err := i.peers.Audit.Record(ctx, event); err != nil {
		return err
	}
	return refusal
}

// take is the one way in which a card changes. Prepare, if given, may refuse
// the step or add to the record.
func (i *Issuer) take(ctx context.Context, by actor, id api.CardID, step api.CardStep, prepare func(*record) error) (api.Card, error) {
	event := i.event(by, api.ActionUpdate, "", string(step))
	var r *record
	err := i.db.Write(ctx, func(tx *store.Tx) (err error) {
		if r, err = i.find(ctx, tx, id); err != nil {
			return err
		}
		event.Object = "card:" + string(id) // not before: an unknown id is anyone's text
		return i.advance(ctx, tx, r, step, prepare, event)
	})
	if err != nil {
		return api.Card{}, i.refused(ctx, event, err)
	}
	r.Pending = !i.deliver(ctx, r)
	return r.Card, nil
}

func (i *Issuer) advance(ctx context.Context, tx *store.Tx, r *record, step api.CardStep, prepare func(*record) error, event api.AuditEvent) (err error) {
	was := r.Card
	if step != stepExpire {
		r.Card = r.at(i.home.Now())
	}
	if r.Card, err = after(r.Card, step); err != nil {
		return err
	}
	if prepare != nil {
		if err := prepare(r); err != nil {
			return err
		}
	}
	if r.Card != was {
		r.Changed = i.later(was.Changed)
	}
	if err := i.writeLetter(ctx, tx, r, step); err != nil {
		return err
	}
	if err := i.save(ctx, tx, r); err != nil {
		return err
	}
	if r.State() != was.State() {
		if err := i.announce(ctx, tx, r); err != nil {
			return err
		}
	}
	return i.toAudit.Put(ctx, tx, string(r.ID), event)
}

// expire ends the documents whose time has come.
func (i *Issuer) expire(ctx context.Context) error {
	for {
		due, err := store.All(ctx, i.db, store.Column[api.CardID],
			"SELECT id FROM cards WHERE validity IN ('valid', 'suspended') AND expires_at <= $1 LIMIT 500", i.home.Now())
		if err != nil || len(due) == 0 {
			return err
		}
		for _, id := range due {
			if _, err := i.take(ctx, actor{name: calendar}, id, stepExpire, nil); err != nil && !errors.Is(err, api.ErrNotAllowed) {
				return err
			}
		}
	}
}
