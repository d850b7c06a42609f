package fallback

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// drainAtOnce events are sent together, so that they share the log's commit.
const drainAtOnce = 256

// keep puts an event in the spool, in place of any of that name.
func (w *writer) keep(ctx context.Context, name string, event api.AuditEvent) error {
	plain, err := json.Marshal(event)
	if err != nil {
		return err
	}
	sealed := w.key.Seal(plain)
	return w.db.Write(ctx, func(tx *store.Tx) error {
		if replaced, err := tx.Exec(ctx, `UPDATE spool SET event = $1 WHERE name = $2`, sealed, name); err != nil || replaced > 0 {
			return err
		}
		room, err := tx.Exec(ctx, `UPDATE spool_size SET events = events + 1 WHERE events < $1`, w.config.MaxSpool)
		if err != nil {
			return err
		}
		if room == 0 {
			return fmt.Errorf("the spool is full at %d events: mend the audit log, or raise max_spool", w.config.MaxSpool)
		}
		_, err = tx.Exec(ctx, `INSERT INTO spool (name, time, event) VALUES ($1, $2, $3)`, name, w.home.Now(), sealed)
		return err
	})
}

type spooled struct {
	name   string
	time   time.Time
	sealed []byte
}

func scanSpooled(row store.Row) (s spooled, err error) {
	err = row.Scan(&s.name, &s.time, &s.sealed)
	return s, err
}

func (w *writer) drain(ctx context.Context) error {
	for {
		waiting, err := store.All(ctx, w.db, scanSpooled, `SELECT name, time, event FROM spool ORDER BY time LIMIT $1`, drainAtOnce)
		if err != nil || len(waiting) == 0 {
			return err
		}
		var sending errgroup.Group
		for _, s := range waiting {
			sending.Go(func() error { return w.deliver(ctx, s) })
		}
		if err := sending.Wait(); err != nil {
			return err
		}
	}
}

func (w *writer) deliver(ctx context.Context, s spooled) error {
	var event api.AuditEvent
	plain, err := w.key.Open(s.sealed)
	if err == nil {
		err = json.Unmarshal(plain, &event)
	}
	if err == nil {
		if err = w.resend(ctx, event, s.time); err != nil && !refused(err) {
			return err
		}
	}
	if err != nil {
		// Its writer has moved on, and it must not hold up the others.
		if err := w.log.Record(ctx, loss(w.home.Name, "a spooled event was lost: "+err.Error())); err != nil {
			return err
		}
	}
	return w.db.Write(ctx, func(tx *store.Tx) error {
		removed, err := tx.Exec(ctx, `DELETE FROM spool WHERE name = $1 AND event = $2`, s.name, s.sealed)
		if err == nil {
			_, err = tx.Exec(ctx, `UPDATE spool_size SET events = events - $1`, removed)
		}
		return err
	})
}

// resend dates an event by when it was spooled, unless its first attempt did
// arrive and the log has dated it.
func (w *writer) resend(ctx context.Context, event api.AuditEvent, spooled time.Time) error {
	if event.Time.IsZero() {
		dated := event
		dated.Time = spooled
		if err := w.log.Record(ctx, dated); !errors.Is(err, api.ErrExists) {
			return err
		}
	}
	return w.log.Record(ctx, event)
}
