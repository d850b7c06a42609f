package book

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// maxWaiting is the most guesses under way; more are refused at once.
const maxWaiting = 256

// A limit allows so many tries within a window. The last one starts the lock.
type limit struct {
	tries        int
	window, lock time.Duration
}

// spend counts a try, and returns its number.
func (e *edit) spend(name []byte, l limit) int {
	tries, err := store.Column[int](e.tx.Row(e.ctx, `
		INSERT INTO counters (name, tries, expires_at) VALUES ($1, 1, $3)
		ON CONFLICT (name) DO UPDATE SET
			tries = CASE WHEN counters.expires_at <= $2 THEN 1 ELSE counters.tries + 1 END,
			expires_at = CASE WHEN counters.expires_at <= $2 THEN $3 WHEN counters.tries + 1 = $4 THEN $5 ELSE counters.expires_at END
		RETURNING tries`, name, e.now, e.now.Add(l.window), l.tries, e.now.Add(l.lock)))
	e.keep(err)
	return tries
}

// ration refuses the edit if something was already done n times in the window.
func (e *edit) ration(n int, window time.Duration, name ...string) {
	if e.spend(e.book.tag(name...), limit{window: window}) > n {
		e.keep(refusal.TooOften)
	}
}

// rationLetters allows one letter of a kind a day, and three in thirty days.
func (e *edit) rationLetters(kind string) {
	e.ration(1, day, "letters a day", kind, string(e.pseudonym.Secret))
	e.ration(3, 30*day, "letters a month", kind, string(e.pseudonym.Secret))
}

func (e *edit) forgive(name []byte) { e.exec("DELETE FROM counters WHERE name = $1", name) }

// turns has the guesses at one secret wait for each other, so that a burst of
// right ones is not taken for guessing. The limit itself rests on the store,
// and holds across processes.
type turns struct {
	waiting atomic.Int32
	names   [256]sync.Mutex
}

// A guess is one attempt at a secret.
type guess struct {
	account api.AccountID // empty if there is none, which changes nothing that can be seen
	means   api.Means
	object  string // in the audit log; by default the means
	visitor api.Visitor

	counter       []byte
	limit         limit
	wrong, locked refusal.Reason
	// right is called for the tries within the limit only.
	right func() (bool, error)
	// last, if set, is what the last wrong try does to the account.
	last func(*edit)
}

// loginGuess is a guess at a password or a second factor. Under the insurer
// preset wrong tries add up for a year, and end in a block.
func (b *Book) loginGuess(id api.AccountID, kind api.Means, counter []byte, visitor api.Visitor) guess {
	g := guess{
		account: id, means: kind, visitor: visitor, counter: counter,
		limit: limit{b.config.Tries, day, b.config.LockOut}, wrong: refusal.WrongCode, locked: refusal.LockedOut,
		last: func(e *edit) {
			if e.spend(b.tag("lock-out notices", string(id)), limit{window: day}) == 1 {
				e.tell("locked-out")
			}
		},
	}
	if b.config.Insurer() {
		g.limit.window, g.limit.lock, g.locked = year, year, refusal.Blocked
		g.last = func(e *edit) { e.block(kind, visitor) }
	}
	return g
}

func (e *edit) block(kind api.Means, visitor api.Visitor) {
	if e.state != api.AccountActive {
		return
	}
	e.become(api.AccountBlocked)
	event := by(visitor)
	event.Kind, event.Reason = api.KindIncident, "too many wrong tries: "+string(kind)
	e.record(api.ActionUpdate, "state=blocked", event)
	e.tell("blocked")
	alert := post.Notice{Text: "alert.blocked", Account: e.id, Language: pages.Dutch, Means: kind, Until: e.now}
	for _, address := range e.book.config.Alert {
		e.queued(e.book.post.Mail(e.ctx, e.tx, address, alert))
	}
}

// try returns nil for a right guess, once that is on record.
func (b *Book) try(ctx context.Context, g guess) error {
	err := b.judge(ctx, g)
	reason := refusal.Of(err)
	if reason == refusal.Busy || err != nil && reason == "" {
		return err
	}
	if err := b.recordAttempt(ctx, g.account, cmp.Or(g.object, string(g.means)), g.visitor, reason); err != nil || reason == "" {
		return err
	}
	return cmp.Or(b.peers.Fraud.Report(ctx, api.FraudEvent{
		Kind: api.FraudWrongSecret, Visitor: g.visitor, Means: g.means, Target: b.key.Tag(g.counter),
	}), err)
}

// judge spends a try before the secret is looked at, so that parallel guesses
// get no more of them.
func (b *Book) judge(ctx context.Context, g guess) error {
	defer b.turns.waiting.Add(-1)
	if b.turns.waiting.Add(1) > maxWaiting {
		return refusal.Busy
	}
	turn := &b.turns.names[g.counter[0]]
	turn.Lock()
	defer turn.Unlock()

	var tries int
	if err := b.write(ctx, func(e *edit) error { tries = e.spend(g.counter, g.limit); return nil }); err != nil {
		return err
	}
	if tries > g.limit.tries {
		return g.locked
	}
	right, err := g.right()
	if err != nil {
		return err
	}
	switch {
	case right:
		// A power cut can only leave the try spent.
		return b.writeBy(ctx, b.db.Interim, func(e *edit) error { e.forgive(g.counter); return nil })
	case tries < g.limit.tries:
		return g.wrong
	}
	err = b.write(ctx, func(e *edit) error {
		// Written also without an account, so that both wait for one commit.
		e.exec("UPDATE counters SET expires_at = $2 WHERE name = $1", g.counter, e.now.Add(g.limit.lock))
		if g.account == "" || g.last == nil {
			return nil
		}
		return e.other(g.account, func(e *edit) error { g.last(e); return nil })
	})
	if err != nil && !errors.Is(err, errNoAccount) {
		return err
	}
	return g.locked
}

// recordAttempt audits an attempt, which succeeded if there is no reason.
func (b *Book) recordAttempt(ctx context.Context, id api.AccountID, object string, visitor api.Visitor, reason refusal.Reason) error {
	event := api.AuditEvent{
		Kind: api.KindUserAction, Application: b.home.Name, Action: api.ActionLogin, Object: object, Outcome: api.Success,
	}.From(visitor)
	if id != "" {
		event.Actor = id.Actor()
	}
	if reason != "" {
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, string(reason)
	}
	return b.peers.Audit.Record(ctx, event)
}

// admit refuses, on record, an account that cannot log in.
func (b *Book) admit(ctx context.Context, a *account, visitor api.Visitor) error {
	err := a.usable()
	if err == nil {
		return nil
	}
	return cmp.Or(b.recordAttempt(ctx, a.id, "account", visitor, refusal.Of(err)), err)
}
