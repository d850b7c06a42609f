package eckid

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

const (
	maxName        = 300
	maxDescription = 2000
	boardsPerPage  = 50
)

// oneLine leaves only what XML and a terminal can show.
func oneLine(s string) string {
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(s, ""), func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }), " ")
}

func checkName(name string) error {
	if name == "" || utf8.RuneCountInString(name) > maxName {
		return fmt.Errorf("%w: give a name of up to %d characters", api.ErrInvalid, maxName)
	}
	return nil
}

// Suppliers implements [api.EckID].
func (s *Service) Suppliers(ctx context.Context, _ struct{}) ([]api.EckSupplier, error) {
	return store.All(ctx, s.db, scanSupplier, `SELECT oin, name, qualified FROM suppliers ORDER BY LOWER(name), oin`)
}

func scanSupplier(row store.Row) (s api.EckSupplier, err error) {
	err = row.Scan(&s.OIN, &s.Name, &s.Qualified)
	return s, err
}

// SetSupplier implements [api.EckID].
func (s *Service) SetSupplier(ctx context.Context, change api.EckSupplierChange) error {
	oin, err := eck.ParseOIN(string(change.Supplier.OIN))
	if err != nil {
		return fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	name, qualified := oneLine(change.Supplier.Name), change.Supplier.Qualified
	if err := checkName(name); err != nil {
		return err
	}
	return s.change(ctx, deskEvent(change.Actor, "supplier:"+string(oin), fmt.Sprintf("name, qualified=%t", qualified)), func(tx *store.Tx) error {
		return changeOne(ctx, tx, `INSERT INTO suppliers (oin, name, qualified) VALUES ($1, $2, $3)
			ON CONFLICT (oin) DO UPDATE SET name = $2, qualified = $3`, oin, name, qualified)
	})
}

var likeEscaper = strings.NewReplacer(`!`, `!!`, `%`, `!%`, `_`, `!_`)

// Boards implements [api.EckID].
func (s *Service) Boards(ctx context.Context, query api.EckBoardQuery) (page api.EckBoardPage, err error) {
	text := oneLine(query.Text)
	if len(text) > maxName {
		return page, fmt.Errorf("%w: search for up to %d characters", api.ErrInvalid, maxName)
	}
	err = s.db.Each(ctx, func(row store.Row) error {
		var board api.EckBoard
		var school api.EckSchool
		if err := row.Scan(&board.Number, &board.Name, &board.TermsAccepted, &school.BRIN, &school.Name); err != nil {
			return err
		}
		if n := len(page.Boards); n == 0 || page.Boards[n-1].Number != board.Number {
			page.Boards = append(page.Boards, board)
		}
		if last := &page.Boards[len(page.Boards)-1]; school.BRIN != "" {
			last.Schools = append(last.Schools, school)
		}
		return nil
	}, `SELECT number, found.name, terms_accepted, COALESCE(brin, ''), COALESCE(schools.name, '') FROM (
			SELECT number, name, terms_accepted FROM boards WHERE number > $1 AND (
				number = $2 OR LOWER(name) LIKE LOWER($3) ESCAPE '!' OR
				number IN (SELECT board FROM schools WHERE brin = UPPER($2) OR LOWER(name) LIKE LOWER($3) ESCAPE '!'))
			ORDER BY number LIMIT $4
		) AS found LEFT JOIN schools ON board = number ORDER BY number, brin`,
		query.After, text, "%"+likeEscaper.Replace(text)+"%", boardsPerPage+1)
	if len(page.Boards) > boardsPerPage {
		page.Boards, page.Next = page.Boards[:boardsPerPage], page.Boards[boardsPerPage-1].Number
	}
	return page, err
}

// SetTerms implements [api.EckID].
func (s *Service) SetTerms(ctx context.Context, change api.EckTermsChange) error {
	return s.change(ctx, deskEvent(change.Actor, "board:"+string(change.Board), fmt.Sprintf("terms_accepted=%t", change.Accepted)), func(tx *store.Tx) error {
		if change.Accepted {
			return acceptTerms(ctx, tx, change.Board, s.home.Now())
		}
		return changeOne(ctx, tx, `UPDATE boards SET terms_accepted = NULL WHERE number = $1`, change.Board)
	})
}

// acceptTerms keeps the date of an earlier acceptance.
func acceptTerms(ctx context.Context, tx *store.Tx, board eck.Board, now time.Time) error {
	return changeOne(ctx, tx, `UPDATE boards SET terms_accepted = COALESCE(terms_accepted, $1) WHERE number = $2`, now, board)
}
