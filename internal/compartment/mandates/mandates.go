// Package mandates knows who may act for whom (Machtigen), and never who they are.
//
// A mandate goes through these steps:
//
//  1. A citizen logs in at the portal to grant one. The gateway entrusts their
//     PIP to this compartment directly, and the portal then grants (grant.go).
//  2. The other accepts with a code, so that no one types a BSN (accept.go).
//  3. At a login the gateway asks whom the representative can act for, and gets
//     that citizen's PIP for the one they pick (login.go).
//  4. It expires, or either party withdraws it. The PIP is then erased.
//
// The parties have names for each other, which could be real ones. Each name is
// encrypted under its author's pseudonym, of which the store has only a hash. So
// the store and its keys together still name no one (party.go).
package mandates

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const day = 24 * time.Hour

// Config holds the limits. A zero field has the value in its comment.
type Config struct {
	// MaxPeriod is how far ahead a mandate can end: 5 years.
	MaxPeriod time.Duration `koanf:"max_period"`
	// MaxOpen is how many a person can have given, and how many accepted: 200.
	MaxOpen      int           `koanf:"max_open"`
	CodeLifetime time.Duration `koanf:"code_lifetime"` // 30 days
	CodeTries    int           `koanf:"code_tries"`    // wrong ones in an hour, for one person: 10
	Retention    time.Duration `koanf:"retention"`     // after its end: 548 days, which is 18 months
}

func (c Config) complete() (Config, error) {
	if min(c.MaxPeriod, c.CodeLifetime, c.Retention) < 0 || min(c.MaxOpen, c.CodeTries) < 0 {
		return c, errors.New("a limit or period is negative; leave it out for its default")
	}
	return Config{
		MaxPeriod: cmp.Or(c.MaxPeriod, 1827*day), MaxOpen: cmp.Or(c.MaxOpen, 200),
		CodeLifetime: cmp.Or(c.CodeLifetime, 30*day), CodeTries: cmp.Or(c.CodeTries, 10), Retention: cmp.Or(c.Retention, 548*day),
	}, nil
}

// A Register implements [api.OwnMandates] and [api.Representation].
type Register struct {
	config Config
	home   *home.Home
	db     *store.DB
	ring   *polymorph.KeyRing
	key    *vault.Key
	audit  api.Audit
	// toAudit lets a withdrawal through while the audit log is down.
	toAudit *outbox.Outbox[api.AuditEvent]
}

// Open opens the compartment, with the keys of [api.MandatesParty].
func Open(ctx context.Context, h *home.Home, config Config, ring *polymorph.KeyRing, audit api.Audit) (r *Register, err error) {
	r = &Register{home: h, ring: ring, audit: audit}
	if r.config, err = config.complete(); err != nil {
		return nil, err
	}
	if r.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if r.key, err = h.Vault.Key("records"); err != nil {
		return nil, err
	}
	if r.toAudit, err = outbox.New(h, "audit", audit.Record); err != nil {
		return nil, err
	}
	h.Retain(time.Minute, "forget what has ended", r.sweep)
	return r, h.AfterRestore(ctx, "void codes", voidCodes)
}

// voidCodes ends the offers in a restored store, whose codes may have been used since.
func voidCodes(ctx context.Context, tx *store.Tx, _ home.Restore) error {
	if _, err := tx.Exec(ctx, "UPDATE mandates SET code = NULL, ends_at = granted_at WHERE code IS NOT NULL"); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, "DELETE FROM entrusted")
	return err
}

func (r *Register) sweep(ctx context.Context, s *home.Sweep) {
	s.Expired(ctx, "entrusted", "guesses")
	erased, err := r.db.Exec(ctx, "UPDATE mandates SET pip = NULL, code = NULL WHERE ends_at <= $1 AND pip IS NOT NULL", s.Now)
	s.Note("mandates.pip", erased, err)
	s.Drain(ctx, "mandates", "id", "ends_at <= $1", s.Now.Add(-r.config.Retention))
}

func (r *Register) tag(purpose string, value []byte) []byte {
	return r.key.Tag(append([]byte(purpose+"\x00"), value...))
}

// reference is a mandate's name in the audit log. It takes this compartment's
// key to get there from a row, which has the provider.
func (r *Register) reference(id api.MandateID) string {
	return fmt.Sprintf("mandate:%x", r.tag("reference", []byte(id))[:10])
}

// event names a party by their role alone, so that the audit log cannot tell
// which mandates are one person's.
func (r *Register) event(id api.MandateID, by api.MandateRole, action api.Action, content string) api.AuditEvent {
	return api.AuditEvent{
		ID: rand.Text(), Time: r.home.Now(), Kind: api.KindUserAction, Application: r.home.Name,
		Actor: r.reference(id) + ":" + string(by), Action: action, Object: r.reference(id), Content: content, Outcome: api.Success,
	}
}

// change makes a change together with its audit record.
func (r *Register) change(ctx context.Context, apply func(*store.Tx) (api.AuditEvent, error)) error {
	err := r.db.Write(ctx, func(tx *store.Tx) error {
		event, err := apply(tx)
		if err != nil {
			return err
		}
		return r.toAudit.Put(ctx, tx, event.Object, event)
	})
	if err != nil {
		return err
	}
	if err := r.toAudit.Flush(ctx); err != nil {
		r.home.Log.Warn("an audit record waits in the outbox", "error", err)
	}
	return nil
}

// orElse turns a query without a result into a refusal.
func orElse(err error, refusal api.Error) error {
	if errors.Is(err, store.ErrNoRows) {
		return refusal
	}
	return err
}
