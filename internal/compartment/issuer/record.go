package issuer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

var errNoCard = fmt.Errorf("the card was %w: list the holder's cards to find its id", api.ErrNotFound)

// A record is all that the issuer knows of one card.
type record struct {
	redacted.Value
	api.Card
	bsn      polymorph.BSN
	earlier  int
	sequence api.CardSequence
	language pages.Language
	version  int64
	secrets  secrets
}

// secrets are stored sealed. Of a code only a keyed hash is kept, since its
// digits are few enough to try them all.
type secrets struct {
	Document   mrtd.Document `json:"document"`      // opens the chip for the document check
	PIN        pca.PIN       `json:"pin,omitempty"` // the initial one, until its letter is written
	PUK        pca.PUK       `json:"puk,omitempty"`
	PUKSent    time.Time     `json:"puk_sent,omitzero"`
	Revocation []byte        `json:"revocation,omitempty"`
	Unblock    []byte        `json:"unblock,omitempty"`
	CodeSent   time.Time     `json:"code_sent,omitzero"` // the unblocking code
}

// at returns the card at a moment, by which it may have expired unnoticed.
func (r *record) at(now time.Time) api.Card {
	c := r.Card
	if slices.Contains(notEnded, c.Document) && !now.Before(c.Expires) {
		c.Document = api.DocumentExpired
	}
	return c
}

const selectCards = `
	SELECT id, means, number, status, validity, changed_at, expires_at, bsn, earlier, sequence, language, version, secrets FROM cards `

func (i *Issuer) scan(row store.Row) (*record, error) {
	var r record
	var bsn, sealed []byte
	err := row.Scan(&r.ID, &r.Means, &r.Number, &r.Status, &r.Document, &r.Changed, &r.Expires,
		&bsn, &r.earlier, &r.sequence, &r.language, &r.version, &sealed)
	if errors.Is(err, store.ErrNoRows) {
		return nil, errNoCard
	}
	if err != nil {
		return nil, err
	}
	if err := r.bsn.UnmarshalText(bsn); err != nil {
		return nil, err
	}
	r.secrets, err = unseal[secrets](i, sealed)
	return &r, err
}

func (i *Issuer) find(ctx context.Context, q store.Querier, id api.CardID) (*record, error) {
	return i.scan(q.Row(ctx, selectCards+"WHERE id = $1", id))
}

func (i *Issuer) recordsOf(ctx context.Context, bsn polymorph.BSN) ([]*record, error) {
	return store.All(ctx, i.db, i.scan, selectCards+"WHERE bsn = $1 ORDER BY applied_at, earlier, means", bsn.Digits())
}

// save stores the next version of a record, unless another came first.
func (i *Issuer) save(ctx context.Context, tx *store.Tx, r *record) error {
	sealed, err := seal(i, r.secrets)
	if err != nil {
		return err
	}
	r.version++
	changed, err := tx.Exec(ctx, `
		UPDATE cards SET status = $1, validity = $2, changed_at = $3, sequence = $4, secrets = $5, version = $6
		WHERE id = $7 AND version = $6 - 1`, r.Status, r.Document, r.Changed, r.sequence, sealed, r.version, r.ID)
	if err == nil && changed == 0 {
		return fmt.Errorf("%w: the card changed meanwhile; look at it again", api.ErrNotAllowed)
	}
	return err
}

func seal[T secrets | *authority](i *Issuer, value T) ([]byte, error) {
	plain, err := json.Marshal(value)
	return i.key.Seal(plain), err
}

func unseal[T secrets | *authority](i *Issuer, sealed []byte) (value T, err error) {
	plain, err := i.key.Open(sealed)
	if err == nil {
		err = json.Unmarshal(plain, &value)
	}
	return value, err
}
