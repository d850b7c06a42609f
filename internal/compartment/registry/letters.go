package registry

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry/letter"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	maxLetterID   = 200
	maxLetterText = 16 << 10
	maxParagraphs = 50
	maxCodes      = 6
	maxCodeText   = 64
	lettersPage   = 100
)

// A Letter is in the outbox. It prints as redacted.
type Letter struct {
	letter.Letter
	Position int64         `json:"-"`
	BSN      polymorph.BSN `json:"bsn"` // never on paper
}

// Reference is the name that is printed on the letter.
func (l Letter) Reference() string { return fmt.Sprintf("L%08d", l.Position) }

// SendLetter implements [api.Registry].
func (r *Register) SendLetter(ctx context.Context, order api.Letter) error {
	if err := checkLetter(order); err != nil {
		return err
	}
	bsn, err := r.identify(order.To)
	if err != nil {
		return err
	}
	p, err := find(ctx, r.db, bsn.Digits())
	if err != nil {
		return err
	}
	if p.Deceased || p.Postcode == "" {
		return fmt.Errorf("a letter to this person is %w", api.ErrNotAllowed)
	}
	now := r.home.Now()
	content, err := json.Marshal(Letter{BSN: bsn, Letter: letter.Letter{
		Date: now, Name: p.Name, Address: p.address(),
		Language: order.Language, Subject: order.Subject, Paragraphs: order.Paragraphs, Codes: order.Codes,
	}})
	if err != nil {
		return err
	}
	// The sender keeps its id beside an account, so here it must not be readable.
	tag := r.key.Tag([]byte("letter " + bsn.Digits() + order.ID))
	return r.db.Write(ctx, func(tx *store.Tx) error {
		position, err := nextPosition(ctx, tx, "letters")
		if err == nil {
			_, err = tx.Exec(ctx, `
				INSERT INTO letters (position, tag, content, created_at) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
				position, tag, r.key.Seal(content), now)
		}
		return err
	})
}

func checkLetter(l api.Letter) error {
	size := len(l.Subject)
	for _, paragraph := range l.Paragraphs {
		size += len(paragraph)
	}
	switch {
	case l.ID == "" || len(l.ID) > maxLetterID:
		return fmt.Errorf("%w: a letter has an id of 1 to %d bytes", api.ErrInvalid, maxLetterID)
	case !l.Language.Valid():
		return fmt.Errorf("%w: a letter's language is nl or en", api.ErrInvalid)
	case l.Subject == "" || len(l.Paragraphs) == 0:
		return fmt.Errorf("%w: a letter has a subject and a paragraph", api.ErrInvalid)
	case size > maxLetterText || len(l.Paragraphs) > maxParagraphs || len(l.Codes) > maxCodes:
		return fmt.Errorf("%w: a letter has at most %d bytes, %d paragraphs and %d codes", api.ErrInvalid, maxLetterText, maxParagraphs, maxCodes)
	}
	for _, code := range l.Codes {
		if code.Value == "" || max(len(code.Label), len(code.Value)) > maxCodeText {
			return fmt.Errorf("%w: a code has a value, which like its label is at most %d bytes", api.ErrInvalid, maxCodeText)
		}
	}
	return nil
}

// Letters returns the next letters after a position, oldest first, whether
// they were exported or not.
func (r *Register) Letters(ctx context.Context, after int64) ([]Letter, error) {
	return store.All(ctx, r.db, r.scanLetter, `
		SELECT position, content FROM letters WHERE position > $1 AND created_at > $2 ORDER BY position LIMIT $3`,
		after, r.letterHorizon(), lettersPage)
}

// PDF returns the letter at a position, or [api.ErrNotFound].
func (r *Register) PDF(ctx context.Context, position int64) ([]byte, error) {
	l, err := r.scanLetter(r.db.Row(ctx,
		"SELECT position, content FROM letters WHERE position = $1 AND created_at > $2", position, r.letterHorizon()))
	if errors.Is(err, store.ErrNoRows) {
		return nil, fmt.Errorf("the letter was %w", api.ErrNotFound)
	}
	if err != nil {
		return nil, err
	}
	file, _, err := r.stationery().PDF(l.Letter, l.Reference())
	return file, err
}

func (r *Register) stationery() letter.Stationery {
	return letter.Stationery{Sender: r.config.Sender, ReturnAddress: r.config.ReturnAddress, Test: r.config.Test}
}

func (r *Register) forgetLetters(ctx context.Context, s *home.Sweep) {
	horizon := r.letterHorizon()
	if unsent := s.Delete(ctx, "letters", "created_at <= $1 AND batch IS NULL", horizon); unsent > 0 && !r.config.Test {
		r.home.Log.Warn("letters expired that were never exported; run 'sluier registry export' every working day", "letters", unsent)
	}
	s.Delete(ctx, "letters", "created_at <= $1", horizon)
	s.Delete(ctx, "batches", "created_at <= $1", horizon)
}

// letterHorizon is the moment up to which letters are past their retention.
func (r *Register) letterHorizon() time.Time { return r.home.Now().Add(-r.config.LetterRetention) }

func (r *Register) scanLetter(row store.Row) (l Letter, err error) {
	var sealed []byte
	if err := row.Scan(&l.Position, &sealed); err != nil {
		return l, err
	}
	content, err := r.key.Open(sealed)
	if err == nil {
		err = json.Unmarshal(content, &l)
	}
	return l, err
}
