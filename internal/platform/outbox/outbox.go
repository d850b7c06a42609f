// Package outbox delivers messages that must not be lost: each is stored in
// the transaction that caused it, and retried until it has been delivered.
//
// Messages in one lane arrive in order; a lane that is stuck holds up no
// other. A crash can deliver a message twice, so receivers are idempotent.
// Messages are stored sealed. The compartment's migrations make the table:
//
//	CREATE TABLE outbox (
//	    id       TEXT PRIMARY KEY,
//	    queue    TEXT NOT NULL,
//	    lane     TEXT NOT NULL,
//	    position BIGINT NOT NULL,
//	    message  BYTEA NOT NULL,
//	    attempts BIGINT NOT NULL,
//	    due_at   BIGINT NOT NULL,
//	    UNIQUE (queue, lane, position)
//	);
//	CREATE INDEX outbox_due ON outbox (queue, due_at);
package outbox

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

const (
	pollInterval = 2 * time.Second
	timeout      = 30 * time.Second // for one delivery
	lease        = 2 * timeout      // after which another process may take over
	maxBackoff   = 5 * time.Minute
)

// ErrUndeliverable marks a delivery that no retry can mend. The message is
// dropped and the error logged.
var ErrUndeliverable = errors.New("undeliverable")

// An Outbox is a queue of messages of type T, which marshal as JSON.
type Outbox[T any] struct {
	home    *home.Home
	db      *store.DB
	key     *vault.Key
	queue   string
	deliver func(context.Context, T) error
	wake    func()
}

// New returns the named queue in the open store of h, and adds the job that
// empties it.
func New[T any](h *home.Home, queue string, deliver func(context.Context, T) error) (*Outbox[T], error) {
	key, err := h.Vault.Key("outbox")
	if err != nil {
		return nil, err
	}
	o := &Outbox[T]{home: h, db: h.Store(), key: key, queue: queue, deliver: deliver}
	o.wake = h.Every(pollInterval, jobPrefix+queue, o.Flush)
	return o, nil
}

// Put adds a message to the end of a lane. Call Wake or Flush after the commit
// to have it leave at once.
func (o *Outbox[T]) Put(ctx context.Context, tx *store.Tx, lane string, message T) error {
	plain, err := json.Marshal(message)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO outbox (id, queue, lane, position, message, attempts, due_at)
		VALUES ($1, $2, $3, (SELECT coalesce(max(position), 0) + 1 FROM outbox WHERE queue = $2 AND lane = $3), $4, 0, $5)`,
		rand.Text(), o.queue, lane, o.key.Seal(plain), o.home.Now())
	return err
}

// Wake has the background job look for messages now.
func (o *Outbox[T]) Wake() { o.wake() }

// Pending counts the messages of a lane that have yet to arrive.
func (o *Outbox[T]) Pending(ctx context.Context, lane string) (int, error) {
	return store.Column[int](o.db.Row(ctx, "SELECT count(*) FROM outbox WHERE queue = $1 AND lane = $2", o.queue, lane))
}

// Flush tries once to deliver each message that is due, and returns the first
// failure.
func (o *Outbox[T]) Flush(ctx context.Context) error {
	var failure error
	for start := o.home.Now(); ; {
		id, err := store.Column[string](o.db.Row(ctx, `
			SELECT id FROM outbox AS head WHERE queue = $1 AND due_at <= $2 AND NOT EXISTS (
				SELECT 1 FROM outbox WHERE queue = head.queue AND lane = head.lane AND position < head.position)
			ORDER BY due_at LIMIT 1`, o.queue, start))
		if errors.Is(err, store.ErrNoRows) {
			return failure
		}
		if err != nil {
			return err
		}
		failed, err := o.attempt(ctx, id)
		if err != nil {
			return err
		}
		if failure == nil {
			failure = failed
		}
	}
}

// attempt returns the receiver's failure apart from the store's.
func (o *Outbox[T]) attempt(ctx context.Context, id string) (failed, err error) {
	now := o.home.Now()
	var sealed []byte
	var attempts int
	err = o.db.Returning(ctx, `
		UPDATE outbox SET attempts = attempts + 1, due_at = $1 WHERE id = $2 AND due_at <= $3
		RETURNING message, attempts`, now.Add(lease), id, now).Scan(&sealed, &attempts)
	if errors.Is(err, store.ErrNoRows) {
		return nil, nil // another process has it
	}
	if err != nil {
		return nil, err
	}

	failed = o.send(ctx, sealed)
	ctx = context.WithoutCancel(ctx)
	if failed == nil || errors.Is(failed, ErrUndeliverable) {
		_, err = o.db.Exec(ctx, "DELETE FROM outbox WHERE id = $1", id)
	} else {
		backoff := min(time.Second<<min(attempts-1, 16), maxBackoff)
		_, err = o.db.Exec(ctx, "UPDATE outbox SET due_at = $1 WHERE id = $2", o.home.Now().Add(backoff), id)
	}
	if failed != nil {
		failed = fmt.Errorf("attempt %d: %w", attempts, failed)
	}
	return failed, err
}

func (o *Outbox[T]) send(ctx context.Context, sealed []byte) error {
	plain, err := o.key.Open(sealed)
	if err != nil {
		return err
	}
	var message T
	if err := json.Unmarshal(plain, &message); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return o.deliver(ctx, message)
}
