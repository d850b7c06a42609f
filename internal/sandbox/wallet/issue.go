package wallet

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
)

const desk = "desk:sandbox"

// Issue takes a holder past the desk: application, personalisation and
// hand-over. The PIN letter goes to the inbox.
func (w *Wallet) Issue(ctx context.Context, holder Holder, kind api.Means) (Entry, error) {
	applied, err := w.config.Issuer.Apply(ctx, desk, issuer.Application{
		BSN: holder.BSN, Means: kind, Born: holder.Born, Check: issuer.IdentityCheck{Officer: "sandbox", Evidence: "none: a fictional citizen"},
	})
	if err != nil {
		return Entry{}, err
	}
	product, err := w.config.Issuer.Personalise(ctx, desk, applied.ID)
	if err != nil {
		return Entry{}, err
	}
	e := Entry{product.Card, holder, File(w.config.Dir, applied)}
	if err := e.keep(product.File); err != nil {
		return Entry{}, err
	}
	return w.order(ctx, e, api.StepHandOver)
}

func (e Entry) keep(content []byte) error {
	return vault.At(filepath.Dir(e.File)).Put(filepath.Base(e.File), content)
}

func (w *Wallet) order(ctx context.Context, e Entry, step api.CardStep) (_ Entry, err error) {
	e.Card, err = w.config.Issuer.ChangeCard(ctx, api.CardOrder{Actor: desk, Card: e.ID, Step: step})
	return e, err
}

// Prepare sees to it that a holder has a card of a kind that is issued, active,
// blocked or revoked.
func (w *Wallet) Prepare(ctx context.Context, holder Holder, kind api.Means, status api.CardStatus) error {
	held, err := w.config.Issuer.CardsOf(ctx, holder.BSN)
	if err != nil || slices.ContainsFunc(held, func(c api.Card) bool { return c.Means == kind && c.Status == status }) {
		return err
	}
	e, err := w.Issue(ctx, holder, kind)
	if err != nil || status == api.Issued {
		return err
	}
	if err := w.activate(ctx, e); err != nil {
		return fmt.Errorf("activating a test card: %w", err)
	}
	if step, ok := map[api.CardStatus]api.CardStep{api.Blocked: api.StepBlock, api.Revoked: api.StepRevoke}[status]; ok {
		_, err = w.order(ctx, e, step)
	}
	return err
}

// activate sets the holder's PIN in the card's file and takes the proof from
// it. Doing so by APDU for every citizen would slow the sandbox's first start.
func (w *Wallet) activate(ctx context.Context, e Entry) error {
	content, err := os.ReadFile(e.File)
	if err != nil {
		return err
	}
	var file struct{ Content perso.Description }
	if err := json.Unmarshal(content, &file); err != nil {
		return err
	}
	chip := file.Content
	chip.PIN, chip.OwnPIN = e.PIN, true
	if content, err = card.File(chip); err != nil {
		return err
	}
	if err := e.keep(content); err != nil {
		return err
	}
	_, err = w.config.Issuer.Activate(ctx, api.Proof{PIP: chip.PIP, Means: e.Means, Sequence: api.CardSequence(chip.Sequence)})
	return err
}
