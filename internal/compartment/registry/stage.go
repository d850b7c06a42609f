package registry

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	// A BSN's first three digits choose its part, the next five its place in
	// that part, and the ninth follows from those.
	parts, partSize = 1000, 100_000

	maxPending   = 2 << 20 // bytes
	rowsPerWrite = 500
	lease        = time.Minute // after which another process may take over
)

var errImportBusy = fmt.Errorf("another import %w; try again when it has ended, or a minute after it was killed", api.ErrExists)

// A stage holds an import's checked rows in the store, divided by BSN. Storing
// them part by part writes each page of the index once, whatever the file's
// order, and no part outgrows memory, whatever the file's size.
type stage struct {
	*Register
	holder   string
	accepted bool
	renewed  time.Time

	seen    [parts]*[partSize / 8]byte
	pending [parts][]byte
	size    int // of pending
}

// takeStage returns the one stage, after settling what a stopped import left on it.
func (r *Register) takeStage(ctx context.Context) (*stage, error) {
	s := &stage{Register: r, holder: rand.Text(), renewed: r.home.Now()}
	err := r.db.Returning(ctx, "UPDATE import SET holder = $1, due_at = $2 WHERE due_at <= $3 RETURNING accepted",
		s.holder, s.renewed.Add(lease), s.renewed).Scan(&s.accepted)
	switch {
	case errors.Is(err, store.ErrNoRows):
		return nil, errImportBusy
	case err != nil:
		return nil, err
	case s.accepted:
		err = s.apply(ctx, new(ImportResult), func() {})
	default:
		err = s.discard(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, s.leave(context.WithoutCancel(ctx)))
	}
	return s, nil
}

// settleImport completes or discards an import whose process has gone.
func (r *Register) settleImport(ctx context.Context) error {
	left, err := store.Column[bool](r.db.Row(ctx, "SELECT due_at <= $1 AND EXISTS (SELECT 1 FROM staged) FROM import", r.home.Now()))
	if err != nil || !left {
		return err
	}
	s, err := r.takeStage(ctx)
	if err == nil {
		return s.leave(ctx)
	}
	if errors.Is(err, errImportBusy) {
		return nil
	}
	return err
}

func (s *stage) leave(ctx context.Context) (err error) {
	if !s.accepted {
		err = s.discard(ctx)
	}
	_, release := s.db.Exec(ctx, "UPDATE import SET holder = '', due_at = 0 WHERE holder = $1", s.holder)
	return errors.Join(err, release)
}

// write renews the lease, and does nothing if that was lost.
func (s *stage) write(ctx context.Context, change func(*store.Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	s.renewed = s.home.Now()
	return s.db.Write(ctx, func(tx *store.Tx) error {
		held, err := tx.Exec(ctx, "UPDATE import SET due_at = $1 WHERE holder = $2", s.renewed.Add(lease), s.holder)
		if err != nil {
			return err
		}
		if held == 0 {
			return errors.New("the import stood still for over a minute, and another process took over")
		}
		return change(tx)
	})
}

func place(bsn string) (part, index int) {
	n, _ := strconv.Atoi(bsn[:8]) // it has passed the 11-proof
	return n / partSize, n % partSize
}

// repeats reports whether it was asked about this BSN before.
func (s *stage) repeats(bsn string) bool {
	part, index := place(bsn)
	if s.seen[part] == nil {
		s.seen[part] = new([partSize / 8]byte)
	}
	bits, bit := &s.seen[part][index/8], byte(1)<<(index%8)
	repeated := *bits&bit != 0
	*bits |= bit
	return repeated
}

func (s *stage) add(c change) {
	part, _ := place(c.bsn)
	before := len(s.pending[part])
	s.pending[part] = c.appendTo(s.pending[part])
	s.size += len(s.pending[part]) - before
}

func (s *stage) flushIfDue(ctx context.Context) error {
	if s.size < maxPending && s.home.Now().Sub(s.renewed) < lease/4 {
		return ctx.Err()
	}
	return s.write(ctx, func(tx *store.Tx) error { return s.flush(ctx, tx) })
}

func (s *stage) flush(ctx context.Context, tx *store.Tx) error {
	for part, lines := range s.pending {
		if len(lines) == 0 {
			continue
		}
		if _, err := tx.Exec(ctx, "INSERT INTO staged (part, changes) VALUES ($1, $2)", part, string(lines)); err != nil {
			return err
		}
	}
	s.pending, s.size = [parts][]byte{}, 0
	return nil
}

// accept is the point from which the import will be completed.
func (s *stage) accept(ctx context.Context) error {
	return s.decide(ctx, true, func(tx *store.Tx) error { return s.flush(ctx, tx) })
}

func (s *stage) decide(ctx context.Context, accepted bool, first func(*store.Tx) error) error {
	err := s.write(ctx, func(tx *store.Tx) error {
		err := first(tx)
		if err == nil {
			_, err = tx.Exec(ctx, "UPDATE import SET accepted = $1", accepted)
		}
		return err
	})
	if err == nil {
		s.accepted = accepted
	}
	return err
}

// drain hands each part to use and then removes it. Use may see a part again
// after a crash.
func (s *stage) drain(ctx context.Context, use func(part int) error) error {
	for {
		part, err := store.Column[int](s.db.Row(ctx, "SELECT part FROM staged ORDER BY part LIMIT 1"))
		if errors.Is(err, store.ErrNoRows) {
			return nil
		}
		if err == nil {
			err = use(part)
		}
		if err == nil {
			err = s.write(ctx, func(tx *store.Tx) error {
				_, err := tx.Exec(ctx, "DELETE FROM staged WHERE part = $1", part)
				return err
			})
		}
		if err != nil {
			return err
		}
	}
}

func (s *stage) discard(ctx context.Context) error {
	return s.drain(ctx, func(int) error { return nil })
}
