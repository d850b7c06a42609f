package book

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// An edit is one account, locked, in a transaction. Its steps return no errors:
// the first is kept, and undoes everything.
type edit struct {
	*account
	book *Book
	ctx  context.Context
	tx   *store.Tx
	now  time.Time

	was     account
	removed bool
	posted  *bool
	err     error
}

// edit changes the account with an id.
func (b *Book) edit(ctx context.Context, id api.AccountID, change func(*edit) error) error {
	return b.write(ctx, func(root *edit) error { return root.other(id, change) })
}

// editFor changes a holder's account, unless it has changed under them.
func (b *Book) editFor(ctx context.Context, h Holder, change func(*edit) error) error {
	return b.write(ctx, func(root *edit) error { return root.heldBy(h, change) })
}

// heldBy is editFor in the same transaction.
func (e *edit) heldBy(h Holder, change func(*edit) error) error {
	err := e.other(h.Account, func(e *edit) error {
		if e.epoch != h.Epoch {
			return cmp.Or(e.usable(), error(refusal.Stale))
		}
		return change(e)
	})
	if errors.Is(err, errNoAccount) {
		return refusal.Stale
	}
	return err
}

// write runs a transaction, with an edit that has no account of its own.
func (b *Book) write(ctx context.Context, change func(root *edit) error) error {
	return b.writeBy(ctx, b.db.Writes, change)
}

func (b *Book) writeBy(ctx context.Context, writes store.Writes, change func(root *edit) error) error {
	posted := false
	err := writes.Write(ctx, func(tx *store.Tx) error {
		root := &edit{book: b, ctx: ctx, tx: tx, now: b.home.Now(), posted: &posted}
		err := change(root)
		return cmp.Or(root.err, err)
	})
	if err == nil && posted {
		b.post.Wake()
	}
	return err
}

// other changes an account in the same transaction.
func (e *edit) other(id api.AccountID, change func(*edit) error) (err error) {
	o := &edit{book: e.book, ctx: e.ctx, tx: e.tx, now: e.now, posted: e.posted}
	if o.account, err = load(o.ctx, o.tx, byID, id); err != nil {
		return err
	}
	o.was = *o.account
	o.was.means = slices.Clone(o.means)
	if err := change(o); err != nil || o.err != nil {
		return cmp.Or(o.err, err)
	}
	if o.removed {
		o.exec("DELETE FROM accounts WHERE id = $1", id)
	} else {
		o.keep(save(o.ctx, o.tx, o.account, &o.was, o.book.nextDue(o.account)))
	}
	o.reportMeans()
	return o.err
}

func (e *edit) keep(err error) { e.err = cmp.Or(e.err, err) }

func (e *edit) queued(err error) {
	e.keep(err)
	*e.posted = true
}

func (e *edit) exec(query string, args ...any) {
	_, err := e.tx.Exec(e.ctx, query, args...)
	e.keep(err)
}

func (e *edit) become(state api.AccountState) {
	if !slices.Contains(states[e.state].next, state) {
		e.keep(fmt.Errorf("%w: an account that is %s cannot become %s", api.ErrNotAllowed, e.state, state))
		return
	}
	e.state, e.stateSince, e.warned = state, e.now, false
	e.epoch++
}

// record audits a change, which the citizen made unless the event has another actor.
func (e *edit) record(action api.Action, content string, event api.AuditEvent) {
	event.Action, event.Content, event.Object = action, content, e.id.Actor()
	event.Outcome = cmp.Or(event.Outcome, api.Success)
	event.Kind, event.Actor = cmp.Or(event.Kind, api.KindUserAction), cmp.Or(event.Actor, e.id.Actor())
	e.queued(e.book.post.Audit(e.ctx, e.tx, e.id, event))
}

func by(visitor api.Visitor) api.AuditEvent { return api.AuditEvent{}.From(visitor) }

var bySchedule = api.AuditEvent{Kind: api.KindFunctionalManagement, Actor: "schedule"}

func (e *edit) address(n post.Notice) post.Notice {
	n.Account, n.Language, n.Username = e.id, e.language, e.username
	return n
}

func (e *edit) mail(to string, n post.Notice) {
	e.queued(e.book.post.Mail(e.ctx, e.tx, to, e.address(n)))
}
func (e *edit) sms(to string, n post.Notice) {
	e.queued(e.book.post.SMS(e.ctx, e.tx, to, e.address(n)))
}
func (e *edit) letter(n post.Notice) { e.queued(e.book.post.Letter(e.ctx, e.tx, e.pip, e.address(n))) }

// notify tells the citizen where they could be reached before this edit, so
// that whoever changes the contact data cannot keep it from them.
func (e *edit) notify(n post.Notice) {
	n.Text = "notice." + n.Text
	for _, a := range []*account{&e.was, e.account} {
		if a.email != "" {
			e.mail(a.email, n)
			return
		}
		if phone := a.active(api.MeansSMS); phone != nil {
			e.sms(phone.phone, n)
			return
		}
	}
}

func (e *edit) tell(text string) { e.notify(post.Notice{Text: text}) }

// add gives the account a means that is not yet active, in the place of any
// other such of its kind.
func (e *edit) add(m means) (id string) {
	e.means = slices.DeleteFunc(e.means, func(other means) bool { return other.kind == m.kind && !other.active })
	m.id, m.added = rand.Text(), e.now
	e.means = append(e.means, m)
	return m.id
}

// activate makes a means usable. If there are too many of its kind, the one
// that was used longest ago gives way.
func (e *edit) activate(id string) {
	m := e.byID(id)
	if m == nil {
		e.keep(refusal.WrongCode)
		return
	}
	kind, room := m.kind, 1
	if kind == api.MeansApp || kind == api.MeansDevice {
		room = e.book.config.MaxApps
	}
	others := slices.DeleteFunc(slices.Clone(e.means), func(o means) bool { return o.kind != kind || !o.active })
	slices.SortFunc(others, func(a, b means) int { return cmp.Or(b.used, b.added).Compare(cmp.Or(a.used, a.added)) })
	m.active = true
	for _, o := range others[min(room-1, len(others)):] {
		e.drop(o.id)
	}
}

func (e *edit) drop(id string) {
	e.means = slices.DeleteFunc(e.means, func(m means) bool { return m.id == id })
}

// reportMeans tells inspection of each means whose status or level has changed.
func (e *edit) reportMeans() {
	var after []api.AccountMeans
	if !e.removed {
		after = e.book.view(e.account).Means
	}
	var before []api.AccountMeans
	if e.was.state != "" {
		before = e.book.view(&e.was).Means
	}
	var changed []api.MeansRecord
	note := func(m api.AccountMeans) {
		id := hex.EncodeToString(e.book.tag("inspection", string(e.id), m.ID)[:16])
		changed = append(changed, api.MeansRecord{Means: m.Means, ID: id, Level: m.Level, Status: m.Status, Changed: e.now})
	}
	for _, m := range after {
		same := func(o api.AccountMeans) bool {
			return o.ID == m.ID && o.Status == m.Status && (m.Means != api.MeansApp || o.Until.Equal(m.Until))
		}
		if !slices.ContainsFunc(before, same) {
			note(m)
		}
	}
	for _, m := range before {
		if !slices.ContainsFunc(after, func(o api.AccountMeans) bool { return o.ID == m.ID }) {
			m.Status = api.StatusRevoked
			note(m)
		}
	}
	if len(changed) > 0 {
		e.queued(e.book.post.Status(e.ctx, e.tx, e.id, e.pip, changed))
	}
}
