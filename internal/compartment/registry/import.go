package registry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/tables"
)

// ErrBadRows is why an import without SkipBad changed nothing.
const ErrBadRows api.Error = "the file has bad rows"

// An Import is a CSV or xlsx file of persons, new or known.
type Import struct {
	File    io.Reader
	SkipBad bool
	DryRun  bool // only check the file

	// Each of these may be nil.
	Unread   func(columns []string)
	BadRow   func(line int, fault error)
	Progress func(ImportResult)
}

// An ImportResult counts rows. Once they are stored, the good ones are the sum
// of the new, the changed and the unchanged.
type ImportResult struct {
	Good, Bad               int
	New, Changed, Unchanged int
	Deaths                  int // among the changed
}

// Stored is the number of good rows that are in the register.
func (r ImportResult) Stored() int { return r.New + r.Changed + r.Unchanged }

// Import checks the whole file before it changes anyone. From then on it will
// be completed, if need be by a running scheme or by the next import. It writes
// in short transactions, so the register keeps answering.
func (r *Register) Import(ctx context.Context, in Import) (result ImportResult, err error) {
	s, err := r.takeStage(ctx)
	if err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, s.leave(context.WithoutCancel(ctx))) }()
	progress := func() {
		if in.Progress != nil {
			in.Progress(result)
		}
	}
	if err = r.readFile(ctx, in, s, &result, progress); err == nil && !in.DryRun {
		err = s.accept(ctx)
	}
	if err != nil {
		return result, fmt.Errorf("nothing was imported: %w", err)
	}
	if in.DryRun {
		return result, nil
	}
	if err := s.apply(ctx, &result, progress); err != nil {
		return result, fmt.Errorf("the import stopped after %d of %d rows; a running scheme or the next import stores the rest: %w",
			result.Stored(), result.Good, err)
	}
	return result, nil
}

func (r *Register) readFile(ctx context.Context, in Import, s *stage, result *ImportResult, progress func()) error {
	table, err := tables.NewReader(in.File, columns...)
	if err != nil {
		return err
	}
	l, err := layoutOf(table)
	if err != nil {
		return err
	}
	if names := unread(table); names != nil && in.Unread != nil {
		in.Unread(names)
	}
	today := r.home.Now().In(pages.Netherlands()).Format(time.DateOnly)
	for row, err := range table.Rows() {
		c, fault := change{}, err
		if err == nil {
			c, fault = l.read(row, today)
		} else if !errors.Is(err, tables.ErrTooManyFields) {
			return err
		}
		if fault == nil {
			if fault, err = r.vet(ctx, s, c); err != nil {
				return err
			}
		}
		if fault == nil {
			result.Good++
			if !in.DryRun && (in.SkipBad || result.Bad == 0) {
				s.add(c)
			}
		} else if result.Bad++; in.BadRow != nil {
			in.BadRow(row.Line, fault)
		}
		if (result.Good+result.Bad)%rowsPerWrite == 0 {
			progress()
			if err := s.flushIfDue(ctx); err != nil {
				return err
			}
		}
	}
	switch {
	case result.Bad > 0 && !in.SkipBad:
		return fmt.Errorf("%w (%d of %d)", ErrBadRows, result.Bad, result.Good+result.Bad)
	case result.Good == 0:
		return errors.New("the file has no good row below its header")
	}
	return nil
}

// vet holds a row against the rest of the file and the register. It returns the
// row's fault apart from the store's.
func (r *Register) vet(ctx context.Context, s *stage, c change) (fault, err error) {
	if s.repeats(c.bsn) {
		return errors.New("BSN: an earlier line has it too; keep one of them"), nil
	}
	if c.whole() {
		return nil, nil
	}
	if _, err = find(ctx, r.db, c.bsn); errors.Is(err, api.ErrNotFound) {
		return errors.New("BSN: not registered, and someone new needs a name, a birth date and an address"), nil
	}
	return nil, err
}
