package sandbox

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
)

// CardsManifest says where the citizens' cards are, and how to be a desk.
type CardsManifest struct {
	List      string `json:"list"` // the URL of a JSON list of cards and their files
	IssuerURL string `json:"issuer_url"`
	DeskCert  string `json:"desk_cert"`
	DeskKey   string `json:"desk_key"`
}

// secondCards are what the first citizens have beside an active card.
var secondCards = []api.CardStatus{api.Active, api.Issued, api.Blocked, api.Revoked}

func (c Citizen) holder() wallet.Holder {
	return wallet.Holder{BSN: c.BSN, Name: c.Name, Born: c.Born, PIN: pca.PIN(c.PIN)}
}

func (b *Sandbox) openCards(ctx context.Context) error {
	config := wallet.Config{Dir: b.Dir, URL: b.URL, Front: b.Front, Site: b.Site, Log: b.home.Log, Issuer: b.Issuer}
	for _, c := range b.Manifest.Citizens {
		config.Holders = append(config.Holders, c.holder())
	}
	var err error
	if b.Wallet, err = wallet.Open(config); err != nil {
		return err
	}
	b.Wallet.Routes(b.Front)
	b.EID.ClientPage = b.URL + wallet.ReadPath
	b.Manifest.Cards = CardsManifest{List: b.URL + wallet.ListPath, IssuerURL: b.BackchannelURL + issuer.APIPath}
	if err := b.openDesk(ctx); err != nil {
		return err
	}
	return b.once("cards", func(ctx context.Context) error { return b.issueCards(ctx, config.Holders[:len(Citizens)]) })(ctx)
}

func (b *Sandbox) openDesk(ctx context.Context) error {
	desk, err := pki.Once(b.home.Vault, "desk", func() (pki.Credential, error) {
		desk, err := b.Authority.Issue(pki.Subject{Name: "Sandbox desk", From: b.Now(), Lifetime: certificateLifetime})
		if err == nil {
			_, err = b.Issuer.AddDesk(ctx, "sandbox", desk.Certificate)
		}
		return desk, err
	})
	if err != nil {
		return err
	}
	key, err := desk.KeyPEM()
	if err != nil {
		return err
	}
	var certErr, keyErr error
	b.Manifest.Cards.DeskCert, certErr = b.publish("desk.crt", desk.CertificatePEM())
	b.Manifest.Cards.DeskKey, keyErr = b.publish("desk.key", key)
	return errors.Join(certErr, keyErr)
}

func (b *Sandbox) issueCards(ctx context.Context, holders []wallet.Holder) error {
	if _, err := b.Issuer.ReadingRights(ctx); err != nil { // or each card would race to make the keys
		return err
	}
	kinds := []api.Means{api.MeansIdentityCard, api.MeansLicence}
	var group errgroup.Group
	for n, holder := range holders {
		group.Go(func() error {
			err := b.Wallet.Prepare(ctx, holder, kinds[n%2], api.Active)
			if err == nil && n < len(secondCards) {
				err = b.Wallet.Prepare(ctx, holder, kinds[(n+1)%2], secondCards[n])
			}
			return err
		})
	}
	if err := errors.Join(group.Wait(), b.Home("issuer").RunOnce(ctx)); err != nil {
		return err
	}
	// The PIN letters stay in the inbox, but are no news to whoever waits for a letter.
	_, err := b.Inbox.Take(ctx, inbox.Filter{Kind: inbox.Letter})
	return err
}
