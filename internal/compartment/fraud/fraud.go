// Package fraud is the fraud log (Fraudelog). It keeps what happened, under a
// pseudonym of its own, and never where.
//
// [Log.Report] stores an event and, in the same transaction, counts it against
// the rules. A match raises an alert, and nothing else: the package can block
// no one. The fraud team opens a case on one of three grounds, and learns who is
// behind an event only on an order that the office signed for two people. The
// log cannot name anyone itself: it holds PIs, and no key that opens a VI.
//
// Call [Open], then [Log.Connect] before the log is used.
package fraud

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"embed"
	"fmt"
	"net/netip"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const maxField = 64 // bytes in an event's kind, means or target

// A Log implements [api.Fraud], [api.FraudAlerts] and [api.FraudCases].
type Log struct {
	home      *home.Home
	db        *store.DB
	ring      *polymorph.KeyRing
	opener    *api.Opener
	addresses *vault.Key
	patterns  *vault.Key

	peers Peers
	rules []rule
	post  *post
}

// Peers are whom the fraud log calls and trusts.
type Peers struct {
	Transformer api.FraudTransformer
	Inspection  api.NoticeBoard
	Courier     api.Courier
	Audit       api.Audit
	Office      ed25519.PublicKey // verifies orders
}

// Open opens the compartment, with the keys of [api.FraudParty].
func Open(ctx context.Context, h *home.Home, ring *polymorph.KeyRing) (l *Log, err error) {
	l = &Log{home: h, ring: ring, opener: api.NewOpener(ring)}
	if l.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if err := h.AfterRestore(ctx, "lapse approvals", lapseApprovals); err != nil {
		return nil, err
	}
	if l.addresses, err = h.Vault.Key("addresses"); err != nil {
		return nil, err
	}
	l.patterns, err = h.Vault.Key("patterns")
	return l, err
}

// Connect gives the log its rules, and the peers that open after it.
func (l *Log) Connect(config Config, peers Peers) (err error) {
	if l.rules, err = config.rules(); err != nil {
		return err
	}
	l.peers = peers
	l.post, err = newPost(l.home, config, peers)
	l.home.Retain(time.Minute, "forget sightings", forgetSightings)
	return err
}

// An event is an [api.FraudEvent] in the log's own terms.
type event struct {
	api.FraudEvent
	id         string
	at         time.Time
	pseudonym  api.Subject
	addressTag []byte
}

// Report implements [api.Fraud].
func (l *Log) Report(ctx context.Context, reported api.FraudEvent) (err error) {
	e := event{FraudEvent: reported, id: rand.Text(), at: l.home.Now()}
	if e.Kind == "" || (e.Subject == nil) != e.PI.IsZero() {
		return invalidf("an event has a kind, and both a subject and a PI or neither")
	}
	if max(len(e.Kind), len(e.Means), len(e.Target)) > maxField {
		return invalidf("an event's kind, means and target have at most %d bytes", maxField)
	}
	if e.Subject != nil {
		if e.pseudonym, err = l.opener.Open(e.Subject); err != nil {
			return err
		}
	}
	var sealed []byte
	if e.Visitor.Address = e.Visitor.Address.Unmap().WithZone(""); e.Visitor.Address.IsValid() {
		e.addressTag, sealed = l.addressTag(e.Visitor.Address), l.addresses.Seal(e.Visitor.Address.AsSlice())
	}
	var raised bool
	err = l.db.Write(ctx, func(tx *store.Tx) error {
		_, err := tx.Exec(ctx, `
			INSERT INTO events (id, happened_at, kind, means, level, pseudonym, pi, target, address_tag, address_sealed)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
			e.id, e.at, e.Kind, e.Means, e.Level, e.pseudonym, e.PI, e.Target, e.addressTag, sealed)
		if err == nil {
			raised, err = l.match(ctx, tx, e)
		}
		return err
	})
	if raised {
		l.post.wake()
	}
	return err
}

// addressTag takes an IPv6 subnet for one address, as a host is free to choose
// the last 64 bits (RFC 8981).
func (l *Log) addressTag(address netip.Addr) []byte {
	raw := address.Unmap().AsSlice()
	return l.addresses.Tag(raw[:min(len(raw), 8)])
}

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", api.ErrInvalid, fmt.Sprintf(format, args...))
}
