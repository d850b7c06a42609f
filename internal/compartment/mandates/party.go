package mandates

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const maxLabel = 40

// A party is a person while their VP is at hand.
type party struct {
	tag    []byte      // what the store has of their pseudonym
	labels cipher.AEAD // whose key takes the pseudonym itself
}

func (r *Register) party(subject *polymorph.Message) (p party, err error) {
	pseudonym, err := api.OpenSubject(r.ring, subject)
	if err != nil {
		return p, err
	}
	p.tag = r.tag("party", pseudonym.Secret)
	block, err := aes.NewCipher(r.tag("labels", pseudonym.Secret))
	if err == nil {
		p.labels, err = cipher.NewGCMWithRandomNonce(block)
	}
	return p, err
}

func (p party) label(sealed []byte) (api.MandateLabel, error) {
	plain, err := p.labels.Open(nil, nil, sealed, nil)
	return api.MandateLabel(plain), err
}

func (p party) join(ctx context.Context, tx *store.Tx, id api.MandateID, role api.MandateRole, label api.MandateLabel) error {
	_, err := tx.Exec(ctx, "INSERT INTO parties (mandate, role, pseudonym, label) VALUES ($1, $2, $3, $4)",
		id, role, p.tag, p.labels.Seal(nil, nil, []byte(tidy(label)), nil))
	return err
}

func tidy(label api.MandateLabel) string { return strings.Join(strings.Fields(string(label)), " ") }

// vetParty checks what either party brings to a new mandate.
func (r *Register) vetParty(ctx context.Context, q store.Querier, p party, role api.MandateRole, label api.MandateLabel) error {
	text := tidy(label)
	unprintable := func(r rune) bool { return !unicode.IsGraphic(r) || r == utf8.RuneError }
	if text == "" || utf8.RuneCountInString(text) > maxLabel || strings.ContainsFunc(text, unprintable) || api.MentionsBSN(text) {
		return api.ErrMandateLabel
	}
	open, err := store.Column[int](q.Row(ctx, `
		SELECT count(*) FROM parties JOIN mandates ON id = mandate WHERE pseudonym = $1 AND role = $2 AND ends_at > $3`,
		p.tag, role, r.home.Now()))
	if err == nil && open >= r.config.MaxOpen {
		return api.ErrMandateLimit
	}
	return err
}
