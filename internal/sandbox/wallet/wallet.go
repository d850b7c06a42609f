// Package wallet holds the test citizens' software cards, as files in the
// sandbox's folder, and shows them on a page with a PIN pad.
//
// The page runs the eID client of "sluier card" against the eID server's
// routes, with real APDUs. Unlike that command it takes the PIN to a server,
// which is why it exists in the sandbox only.
package wallet

import (
	"context"
	"embed"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed pages
var files embed.FS

// Config is what the wallet is given.
type Config struct {
	Dir, URL string       // of the sandbox
	Front    http.Handler // the scheme's routes, among which are eid's
	Site     *pages.Site
	Log      *slog.Logger
	Issuer   *issuer.Issuer
	Holders  []Holder
}

// A Holder is a test citizen.
type Holder struct {
	BSN  polymorph.BSN `json:"bsn"`
	Name string        `json:"name"`
	Born string        `json:"-"`
	PIN  pca.PIN       `json:"-"` // the one they choose for every card
}

// An Entry is a card in the wallet.
type Entry struct {
	api.Card
	Holder
	File string `json:"file"`
}

// A Wallet is the cards of all holders.
type Wallet struct {
	config Config
	pages  *pages.Set
}

// Open loads the pages.
func Open(config Config) (*Wallet, error) {
	set, err := config.Site.Load("wallet", files, config.Log)
	return &Wallet{config, set}, err
}

// inward hands the client's requests to the scheme's own routes. Inside a
// container, the sandbox's public address and certificate may mean nothing.
type inward struct{ routes http.Handler }

// Inward returns the way to the sandbox's own routes, whatever its public address and certificate are.
func (w *Wallet) Inward() http.RoundTripper { return inward{w.config.Front} }

func (t inward) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := httptest.NewRecorder()
	t.routes.ServeHTTP(answer, r.Clone(r.Context()))
	return answer.Result(), nil
}

// File returns where the sandbox in dir keeps a card.
func File(dir string, c api.Card) string { return filepath.Join(dir, "cards", c.Number+".json") }

// List returns the cards whose file is in the wallet, by holder and oldest first.
func (w *Wallet) List(ctx context.Context) ([]Entry, error) {
	var entries []Entry
	for _, holder := range w.config.Holders {
		cards, err := w.config.Issuer.CardsOf(ctx, holder.BSN)
		if err != nil {
			return nil, err
		}
		for _, c := range cards {
			file := File(w.config.Dir, c)
			if _, err := os.Stat(file); err == nil {
				entries = append(entries, Entry{c, holder, file})
			}
		}
	}
	return entries, nil
}

// Pick returns the first card in a state, or else the last card. There must be one.
func Pick(entries []Entry, state api.CardState) Entry {
	for _, e := range entries {
		if e.State() == state {
			return e
		}
	}
	return entries[len(entries)-1]
}

// Needs returns the state of the card that a reading is meant for.
func Needs(purpose terminal.Purpose) api.CardState {
	switch purpose {
	case terminal.ForActivation:
		return api.CardIssued
	case terminal.ForUnblocking:
		return api.CardBlocked
	}
	return api.CardActive
}
