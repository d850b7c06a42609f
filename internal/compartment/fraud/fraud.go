// Package fraud is the fraud log (Fraudelog). It keeps what happened, under a
// pseudonym of its own, and never where.
package fraud

import (
	"context"
	"crypto/rand"
	"embed"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

// A Log implements [api.Fraud].
type Log struct {
	home      *home.Home
	db        *store.DB
	ring      *polymorph.KeyRing
	addresses *vault.Key
}

// Open opens the compartment, with the keys of [api.FraudParty].
func Open(ctx context.Context, h *home.Home, ring *polymorph.KeyRing) (*Log, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	addresses, err := h.Vault.Key("addresses")
	return &Log{h, db, ring, addresses}, err
}

// Report implements [api.Fraud].
func (l *Log) Report(ctx context.Context, e api.FraudEvent) (err error) {
	if e.Kind == "" || (e.Subject == nil) != e.PI.IsZero() {
		return fmt.Errorf("%w: an event has a kind, and both a subject and a PI or neither", api.ErrInvalid)
	}
	var pseudonym api.Subject
	if e.Subject != nil {
		if pseudonym, err = api.OpenSubject(l.ring, e.Subject); err != nil {
			return err
		}
	}
	var tag, sealed []byte
	if address := e.Visitor.Address.AsSlice(); address != nil {
		tag, sealed = l.addresses.Tag(address), l.addresses.Seal(address)
	}
	_, err = l.db.Exec(ctx, `
		INSERT INTO events (id, happened_at, kind, means, level, pseudonym, pi, target, address_tag, address_sealed)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
		rand.Text(), l.home.Now(), e.Kind, e.Means, e.Level, pseudonym, e.PI, e.Target, tag, sealed)
	return err
}
