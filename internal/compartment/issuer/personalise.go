package issuer

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Product is a card fresh from personalisation. The issuer keeps no copy.
type Product struct {
	Card api.Card   `json:"card"`
	CAN  pca.CAN    `json:"can" doc:"The card access number, to print on the card."`
	File api.Secret `json:"file" doc:"The software card. Whoever can read it has the card and its PIN."`
}

// Personalise makes the card of an application, once.
func (i *Issuer) Personalise(ctx context.Context, desk string, id api.CardID) (Product, error) {
	return i.personalise(ctx, actor{name: desk}, id)
}

func (i *Issuer) personalise(ctx context.Context, by actor, id api.CardID) (p Product, err error) {
	r, err := i.find(ctx, i.db, id)
	if err != nil {
		return Product{}, i.refused(ctx, i.event(by, api.ActionUpdate, "", string(stepPersonalise)), err)
	}
	chip, err := i.describe(ctx, r)
	if err != nil {
		return Product{}, err
	}
	if p.File, err = i.config.Manufacture(chip); err != nil {
		return Product{}, err
	}
	p.CAN = chip.CAN
	p.Card, err = i.take(ctx, by, id, stepPersonalise, func(r *record) error {
		r.sequence, r.secrets.PIN, r.secrets.PUK = api.CardSequence(chip.Sequence), chip.PIN, chip.PUK
		return nil
	})
	if err != nil {
		return Product{}, err
	}
	return p, nil
}

func (i *Issuer) describe(ctx context.Context, r *record) (none perso.Description, err error) {
	order := perso.Order{Document: r.secrets.Document, Date: i.home.Now(), Count: r.earlier}
	if order.PIP, err = i.activate(ctx, r.bsn); err != nil {
		return none, err
	}
	if order.PIN, err = pca.NewPIN(rand.Reader); err != nil {
		return none, err
	}
	if order.PUK, err = pca.NewPUK(rand.Reader); err != nil {
		return none, err
	}
	if order.CAN, err = pca.NewCAN(rand.Reader); err != nil {
		return none, err
	}
	a, err := i.authority(ctx, order.PIP.Header().SchemeKeySet)
	if err != nil {
		return none, err
	}
	order.CVCA = a.CVCA.CVCA.Certificate
	line := a.Lines[order.Document.Type]
	return line.Batch.Describe(rand.Reader, line.Signer, order)
}

// activate gets a PIP, and does not take activation's word for whose it is.
func (i *Issuer) activate(ctx context.Context, bsn polymorph.BSN) (polymorph.PIP, error) {
	signed, err := i.peers.Activation.Activate(ctx, api.ActivationOrder{BSN: bsn, Verifiable: true})
	if err != nil {
		return polymorph.PIP{}, err
	}
	keys, err := i.peers.Activation.SchemeKeys(ctx)
	if err != nil {
		return polymorph.PIP{}, err
	}
	pip, err := i.config.Verifier.Verify(keys, signed, bsn.Identity())
	if err != nil {
		return polymorph.PIP{}, fmt.Errorf("activation gave a PIP that cannot go on this card: %w", err)
	}
	return pip, nil
}
