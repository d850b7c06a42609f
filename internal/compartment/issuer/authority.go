package issuer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

const cvcPrefix = "NLSLUI"

// authority holds the keys behind the cards. It is in the store and not in the
// vault, because replicas must agree on each renewal.
type authority struct {
	redacted.Value
	CVCA        *cvc.Hierarchy   `json:"cvca"`
	Credentials []cvc.Credential `json:"credentials"` // the current one last, after the one before it
	// A CSCA for each type of card keeps one from passing for the other.
	Lines map[pca.DocumentType]*line `json:"lines"`
}

// A line produces one type of card.
type line struct {
	Signer *passive.Hierarchy `json:"signer"`
	Batch  perso.Batch        `json:"batch"`
}

// renew makes whatever is missing or due, and names it.
func (a *authority) renew(now time.Time, schemeKeySet int) (renewed []string, err error) {
	if a.CVCA == nil {
		a.Lines = map[pca.DocumentType]*line{pca.Licence: {}, pca.IdentityCard: {}}
		if a.CVCA, err = cvc.NewHierarchy(rand.Reader, cvcPrefix, now); err != nil {
			return nil, err
		}
	}
	if n := len(a.Credentials); n == 0 || a.Credentials[n-1].Due(now) {
		next, err := a.CVCA.IssueCredential(rand.Reader, cvc.PIP, now)
		if err != nil {
			return nil, err
		}
		a.Credentials = append(a.Credentials[max(n-1, 0):], next)
		renewed = append(renewed, "terminal "+next.Terminal.Certificate.Name)
	}
	for kind, l := range a.Lines {
		switch {
		case l.Signer == nil:
			l.Signer, err = passive.NewHierarchy(rand.Reader, fmt.Sprint("Sluier issuer of ", kind), now)
		case l.Signer.SignerDue(now):
			err = l.Signer.RenewSigner(rand.Reader, now)
		case schemeKeySet <= l.Batch.SchemeKeySet:
			continue
		}
		if err != nil {
			return nil, err
		}
		if l.Batch, err = perso.NewBatch(rand.Reader, kind, l.Signer, max(schemeKeySet, l.Batch.SchemeKeySet)); err != nil {
			return nil, err
		}
		renewed = append(renewed, "batch "+string(kind))
	}
	return renewed, nil
}

// authority returns the keys, renewed if need be, with batches for at least
// this scheme key set.
func (i *Issuer) authority(ctx context.Context, schemeKeySet int) (*authority, error) {
	for {
		a, version, err := i.storedAuthority(ctx)
		if err != nil {
			return nil, err
		}
		renewed, err := a.renew(i.home.Now(), schemeKeySet)
		if err != nil || len(renewed) == 0 {
			return a, err
		}
		switch err := i.storeAuthority(ctx, a, version, renewed); {
		case err == nil:
			i.toAudit.Wake()
			return a, nil
		case !errors.Is(err, errOvertaken):
			return nil, err
		}
	}
}

var errOvertaken = errors.New("another process renewed the keys first")

func (i *Issuer) storedAuthority(ctx context.Context) (a *authority, version int64, err error) {
	var sealed []byte
	err = i.db.Row(ctx, "SELECT version, keys FROM authority").Scan(&version, &sealed)
	if errors.Is(err, store.ErrNoRows) {
		return new(authority), 0, nil
	}
	if err == nil {
		a, err = unseal[*authority](i, sealed)
	}
	return a, version, err
}

func (i *Issuer) storeAuthority(ctx context.Context, a *authority, version int64, renewed []string) error {
	sealed, err := seal(i, a)
	if err != nil {
		return err
	}
	event := i.event(actor{name: calendar}, api.ActionCreate, "", strings.Join(renewed, ", "))
	event.Kind, event.Object = api.KindSecurityManagement, "card-keys"
	return i.db.Write(ctx, func(tx *store.Tx) error {
		changed, err := tx.Exec(ctx, `
			INSERT INTO authority (id, version, keys) VALUES (1, 1, $1)
			ON CONFLICT (id) DO UPDATE SET version = $2 + 1, keys = $1 WHERE authority.version = $2`, sealed, version)
		switch {
		case err != nil:
			return err
		case changed == 0:
			return errOvertaken
		}
		return i.toAudit.Put(ctx, tx, event.Object, event)
	})
}

// firstKeySet is good enough for whoever makes no card.
const firstKeySet = 1

// ReadingRights implements [api.CardAuthority].
func (i *Issuer) ReadingRights(ctx context.Context) (api.ReadingRights, error) {
	a, err := i.authority(ctx, firstKeySet)
	if err != nil {
		return nil, err
	}
	rights := api.ReadingRights{}
	for kind, l := range a.Lines {
		rights[kind] = terminal.Issuer{Trust: l.Signer.Trust, Credentials: a.Credentials}
	}
	return rights, nil
}
