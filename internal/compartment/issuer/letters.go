package issuer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

var errTooSoon = fmt.Errorf("%w: such a letter is on its way", api.ErrNotAllowed)

// writeLetter queues the letter that goes with a step, if any, and notes its
// codes in the record.
func (i *Issuer) writeLetter(ctx context.Context, tx *store.Tx, r *record, step api.CardStep) error {
	s := &r.secrets
	var codes []api.LetterCode
	switch step {
	case api.StepHandOver:
		code := draw(decimal, revocationDigits)
		codes = []api.LetterCode{{Label: "pin", Value: string(s.PIN)}, {Label: "revocation", Value: inFours(code)}}
		s.PIN, s.Revocation = "", i.codeTag(api.StepRevoke, r, code)
	case api.StepSendPUK:
		if err := i.pace(&s.PUKSent); err != nil {
			return err
		}
		codes = []api.LetterCode{{Label: "puk", Value: inFours(string(s.PUK))}}
	case api.StepSendUnblockCode:
		if err := i.pace(&s.CodeSent); err != nil {
			return err
		}
		code := draw(decimal, unblockDigits)
		codes = []api.LetterCode{{Label: "unblock", Value: inFours(code)}}
		s.Unblock = i.codeTag(stepUnblock, r, code)
	default:
		return nil
	}
	letter, err := i.compose(r, step, codes)
	if err != nil {
		return err
	}
	return i.toRegistry.Put(ctx, tx, string(r.ID), letter)
}

// pace keeps a stranger from burying someone in letters.
func (i *Issuer) pace(sent *time.Time) error {
	now := i.home.Now()
	if next := sent.Add(i.config.LetterGap); now.Before(next) {
		return fmt.Errorf("%w; ask again after %s", errTooSoon, next.UTC().Format("2006-01-02 15:04 UTC"))
	}
	*sent = now
	return nil
}

// compose fills in the texts of a step's letter, and the labels of its codes.
func (i *Issuer) compose(r *record, step api.CardStep, codes []api.LetterCode) (api.Letter, error) {
	kind, failure := i.texts.Get(r.language, "kind."+string(r.Means))
	text := func(key string) string {
		text, err := i.texts.Get(r.language, key, "Kind", kind, "Number", r.Number, "URL", i.config.URL+HomePath,
			"Until", r.language.Date(i.home.Now().Add(i.config.UnblockCodeLife)))
		failure = errors.Join(failure, err)
		return text
	}
	for n, code := range codes {
		codes[n].Label = text("code." + code.Label)
	}
	letter := api.Letter{
		ID: rand.Text(), To: api.Person{BSN: r.bsn}, Language: r.language, Codes: codes,
		Subject: text(string(step) + ".subject"), Paragraphs: strings.Split(text(string(step)+".body"), "\n"),
	}
	return letter, failure
}

func inFours(digits string) string {
	var groups []string
	for group := range slices.Chunk([]byte(digits), 4) {
		groups = append(groups, string(group))
	}
	return strings.Join(groups, " ")
}
