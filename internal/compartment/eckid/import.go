package eckid

import (
	"context"
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// An Import brings the schools and boards in line with a register.
type Import struct {
	Actor    string
	Register Register
	// AcceptTerms records that every board in the register has accepted the
	// terms. Without it, each board stays as it was.
	AcceptTerms bool
	// Prune removes the schools that the register lacks. DUO has a file for
	// each sector, so one file does not show that a school has closed.
	Prune bool
}

// An ImportSummary counts schools, by what an import did with them.
type ImportSummary struct {
	Added, Moved, Absent int
	WithoutTerms         int // of those in the register: their board has not accepted the terms
}

// Import makes all of an import, or none of it.
func (s *Service) Import(ctx context.Context, in Import) (sum ImportSummary, err error) {
	if in.Prune && len(in.Register.Schools) == 0 {
		return sum, errors.New("the files have no schools, so pruning would remove them all; add DUO's files of schools")
	}
	content := fmt.Sprintf("%d boards, %d schools, accept_terms=%t, prune=%t", len(in.Register.Boards), len(in.Register.Schools), in.AcceptTerms, in.Prune)
	err = s.change(ctx, deskEvent(in.Actor, "schools and boards", content), func(tx *store.Tx) error {
		accepted, err := s.importBoards(ctx, tx, in)
		if err != nil {
			return err
		}
		stored := map[eck.BRIN]eck.Board{}
		err = tx.Each(ctx, func(row store.Row) error {
			var brin eck.BRIN
			var board eck.Board
			err := row.Scan(&brin, &board)
			stored[brin] = board
			return err
		}, `SELECT brin, board FROM schools`)
		if err != nil {
			return err
		}
		for brin, school := range in.Register.Schools {
			if board, known := stored[brin]; !known {
				sum.Added++
			} else if board != school.Board {
				sum.Moved++
			}
			if !accepted[school.Board] {
				sum.WithoutTerms++
			}
			delete(stored, brin)
			err := changeOne(ctx, tx, `INSERT INTO schools (brin, name, board) VALUES ($1, $2, $3)
				ON CONFLICT (brin) DO UPDATE SET name = COALESCE(NULLIF($2, ''), schools.name), board = $3`, brin, school.Name, school.Board)
			if err != nil {
				return err
			}
		}
		if sum.Absent = len(stored); !in.Prune {
			return nil
		}
		for brin := range stored {
			if err := changeOne(ctx, tx, `DELETE FROM schools WHERE brin = $1`, brin); err != nil {
				return err
			}
		}
		return nil
	})
	return sum, err
}

func (s *Service) importBoards(ctx context.Context, tx *store.Tx, in Import) (accepted map[eck.Board]bool, err error) {
	accepted = map[eck.Board]bool{}
	for board, name := range in.Register.Boards {
		var earlier bool
		err := tx.Row(ctx, `INSERT INTO boards (number, name) VALUES ($1, $2)
			ON CONFLICT (number) DO UPDATE SET name = COALESCE(NULLIF($2, ''), boards.name) RETURNING terms_accepted IS NOT NULL`, board, name).Scan(&earlier)
		if err == nil && in.AcceptTerms {
			err = acceptTerms(ctx, tx, board, s.home.Now())
		}
		if err != nil {
			return nil, err
		}
		accepted[board] = earlier || in.AcceptTerms
	}
	return accepted, nil
}
