// Package status answers one question during a login: is this card active?
// (Status Controller.)
//
// It knows a card by its own pseudonym of the holder, the kind of card and the
// chip's sequence number, and keeps no trace of being asked. A change comes
// with a DEP, which takes a BSN to get, so the gateway cannot write. A question
// comes with a VP that holds a live challenge, which takes a PIP to get, so the
// issuer cannot ask. It can compare the copies here with its own cards, by DEP.
package status

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const (
	challengeLifetime = time.Minute
	maxSequence       = 16
)

// next lists what each state may become. Lifting a suspension shows whatever
// happened underneath it, and an overtaken change is never seen at all.
var next = map[api.CardState][]api.CardState{
	api.CardUnknown:   {api.CardIssued},
	api.CardIssued:    {api.CardIssued, api.CardActive, api.CardBlocked, api.CardSuspended, api.CardRevoked, api.CardExpired},
	api.CardActive:    {api.CardActive, api.CardBlocked, api.CardSuspended, api.CardRevoked, api.CardExpired},
	api.CardBlocked:   {api.CardActive, api.CardBlocked, api.CardSuspended, api.CardRevoked, api.CardExpired},
	api.CardSuspended: {api.CardIssued, api.CardActive, api.CardBlocked, api.CardSuspended, api.CardRevoked, api.CardExpired},
	api.CardRevoked:   {api.CardRevoked},
	api.CardExpired:   {api.CardExpired},
}

// A Controller implements [api.StatusCheck] and [api.StatusRegister].
type Controller struct {
	home   *home.Home
	db     *store.DB
	ring   *polymorph.KeyRing
	opener *api.Opener
}

// Open opens the compartment, with the keys of [api.StatusParty].
func Open(ctx context.Context, h *home.Home, ring *polymorph.KeyRing) (*Controller, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	if err := h.VoidAfterRestore(ctx, "challenges"); err != nil {
		return nil, err
	}
	h.Retain(challengeLifetime, "forget unused challenges", func(ctx context.Context, s *home.Sweep) { s.Expired(ctx, "challenges") })
	return &Controller{h, db, ring, api.NewOpener(ring)}, nil
}

// Register implements [api.StatusRegister].
func (c *Controller) Register(ctx context.Context, change api.CardChange) error {
	switch {
	case change.Subject == nil || change.Subject.Kind != polymorph.KindDEP:
		return fmt.Errorf("%w: only the issuer changes a status, with a DEP", api.ErrNotAllowed)
	case !change.Means.IsCard() || change.Sequence == "" || len(change.Sequence) > maxSequence || change.Version < 1 || change.Expires.IsZero():
		return fmt.Errorf("%w: a change has a kind of card, a sequence number, a version and an expiry", api.ErrInvalid)
	}
	pseudonym, err := api.OpenSubject(c.ring, change.Subject)
	if err != nil {
		return err
	}
	return c.db.Write(ctx, func(tx *store.Tx) error {
		was, err := find(ctx, tx, pseudonym, change.Means, change.Sequence)
		switch {
		case err != nil || change.Version <= was.version:
			return err
		case was.state == api.CardUnknown && !c.home.Now().Before(change.Expires):
			return nil // retention was sooner than the news
		case !slices.Contains(next[was.state], change.State):
			return fmt.Errorf("%w: a card that is %s cannot become %.20q", api.ErrNotAllowed, was.state, change.State)
		}
		changed, err := tx.Exec(ctx, `
			INSERT INTO cards (pseudonym, means, sequence, state, version, expires_at) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (pseudonym, means, sequence) DO UPDATE SET state = $4, version = $5, expires_at = $6
			WHERE cards.version = $7`,
			pseudonym, change.Means, change.Sequence, change.State, change.Version, change.Expires, was.version)
		if err == nil && changed == 0 {
			return errors.New("another change of this card came between; send this one again")
		}
		return err
	})
}

// Challenge implements [api.StatusCheck].
func (c *Controller) Challenge(ctx context.Context) (string, error) {
	nonce := token.New()
	_, err := c.db.Interim.Exec(ctx, "INSERT INTO challenges (nonce, expires_at) VALUES ($1, $2)", nonce.Hash(), c.home.Now().Add(challengeLifetime))
	return string(nonce), err
}

// Check implements [api.StatusCheck]. A card expires on time here, whether or
// not its issuer has said so yet. After a restore it answers for no card, until
// an operator has acknowledged that.
func (c *Controller) Check(ctx context.Context, q api.CardQuery) (api.CardState, error) {
	if err := c.home.CheckHold(ctx); err != nil {
		return "", err
	}
	pseudonym, err := c.opener.Open(q.Subject)
	if err != nil {
		return "", err
	}
	now := c.home.Now()
	live, err := c.db.Exec(ctx, "DELETE FROM challenges WHERE nonce = $1 AND expires_at > $2", token.Token(q.Subject.Nonce()).Hash(), now)
	if err != nil {
		return "", err
	}
	if live == 0 || q.Subject.Kind != polymorph.KindVP {
		return "", fmt.Errorf("%w: a question takes a VP with an unused challenge", api.ErrNotAllowed)
	}
	card, err := find(ctx, c.db.ByKey(), pseudonym, q.Means, q.Sequence)
	switch {
	case err != nil:
		return "", err
	case card.state != api.CardUnknown && card.state != api.CardRevoked && !now.Before(card.expires):
		return api.CardExpired, nil
	}
	return card.state, nil
}

type record struct {
	state   api.CardState
	version int64
	expires time.Time
}

func find(ctx context.Context, q store.Querier, pseudonym api.Subject, means api.Means, sequence api.CardSequence) (r record, err error) {
	err = q.Row(ctx, "SELECT state, version, expires_at FROM cards WHERE pseudonym = $1 AND means = $2 AND sequence = $3",
		pseudonym, means, sequence).Scan(&r.state, &r.version, &r.expires)
	if errors.Is(err, store.ErrNoRows) {
		return record{state: api.CardUnknown}, nil
	}
	return r, err
}
