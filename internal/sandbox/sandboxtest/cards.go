package sandboxtest

import (
	"crypto/rand"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
)

// Cards returns a citizen's cards as they are now, oldest first.
func (s *Sandbox) Cards(c sandbox.Citizen) []wallet.Entry {
	s.t.Helper()
	entries, err := s.Wallet.List(s.t.Context())
	if err != nil {
		s.t.Fatal(err)
	}
	return slices.DeleteFunc(entries, func(e wallet.Entry) bool { return e.BSN != c.BSN })
}

// Chip takes a card in hand until the test ends. It can be taken only once.
func (s *Sandbox) Chip(e wallet.Entry) *card.Card {
	s.t.Helper()
	chip, err := card.Open(e.File, rand.Reader)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { chip.Close() })
	return chip
}

// Order has a desk take a step with a card.
func (s *Sandbox) Order(id api.CardID, step api.CardStep) {
	s.t.Helper()
	if _, err := s.Issuer.ChangeCard(s.t.Context(), api.CardOrder{Actor: "desk:test", Card: id, Step: step}); err != nil {
		s.t.Fatal(err)
	}
}

// ReadCard runs the eID client on the link of eid's page, and returns the receipt.
func (v *Visitor) ReadCard(chip eidclient.Card, pin pca.PIN) (string, error) {
	server, err := eidclient.Dial(v.Text("link"), v.transport)
	if err != nil {
		return "", err
	}
	err = eidclient.Client{Card: chip}.Login(v.t.Context(), server, pin)
	return server.Receipt(), err
}

// ShowCard goes on from eid's page with a card that can be read.
func (v *Visitor) ShowCard(chip eidclient.Card, pin pca.PIN) *Visitor {
	v.t.Helper()
	receipt, err := v.ReadCard(chip, pin)
	if err != nil {
		v.t.Fatalf("on the page %q: %v", v.Title(), err)
	}
	return v.Go(receipt)
}
