package registry

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// apply moves an accepted import from the stage into the register.
func (s *stage) apply(ctx context.Context, result *ImportResult, progress func()) error {
	err := s.drain(ctx, func(part int) error {
		texts, err := store.All(ctx, s.db, store.Column[string], "SELECT changes FROM staged WHERE part = $1", part)
		if err != nil {
			return err
		}
		var lines []string
		for _, text := range texts {
			lines = slices.AppendSeq(lines, strings.Lines(text))
		}
		slices.Sort(lines)
		for chunk := range slices.Chunk(lines, rowsPerWrite) {
			if err := s.store(ctx, chunk, result); err != nil {
				return err
			}
			progress()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.decide(ctx, false, func(*store.Tx) error { return nil })
}

// store compares outside the transaction, since only the stage's holder changes
// persons. That leaves the store free for other processes in between.
func (s *stage) store(ctx context.Context, lines []string, result *ImportResult) error {
	var changed, died []record
	sum := *result
	for _, line := range lines {
		c, err := changeOf(line)
		if err != nil {
			return err
		}
		old, err := find(context.WithoutCancel(ctx), s.db, c.bsn)
		switch p := c.applyTo(old); {
		case errors.Is(err, api.ErrNotFound):
			sum.New, changed = sum.New+1, append(changed, p)
		case err != nil:
			return err
		case p == old:
			sum.Unchanged++
		default:
			sum.Changed, changed = sum.Changed+1, append(changed, p)
			if p.Deceased != old.Deceased {
				died = append(died, p)
			}
			if p.Deceased && !old.Deceased {
				sum.Deaths++
			}
		}
	}
	err := s.write(ctx, func(tx *store.Tx) error {
		for _, p := range changed {
			if err := p.save(ctx, tx); err != nil {
				return err
			}
		}
		for _, p := range died {
			if err := noteDeath(ctx, tx, p); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		*result = sum
	}
	return err
}
