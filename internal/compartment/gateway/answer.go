package gateway

import (
	"context"
	"encoding/json"
	"net/netip"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// needsPage ends a login that may show no page, and has no session to go by.
const needsPage api.Ending = "needs-page"

// An answer is how a request ended, as it waits for the provider.
type answer struct {
	Request  json.RawMessage `json:"request"`
	Provider api.EntityID    `json:"provider,omitempty"`
	Ending   api.Ending      `json:"ending"`
	Scenario Scenario        `json:"scenario,omitempty"`

	// If it was proven.
	Level      assurance.Level `json:"level,omitzero"`
	Identifier api.Identifier  `json:"identifier,omitempty"`
	forProvider
	Represents *represented `json:"represents,omitempty"`
	Address    netip.Addr   `json:"address,omitzero"`
	CheckedAt  time.Time    `json:"checked_at,omitzero"` // when a means was
	Session    string       `json:"session,omitempty"`   // the provider's name for it
}

// forProvider is a person, encrypted as a provider's terms say.
type forProvider struct {
	Subject  *polymorph.Message   `json:"subject,omitempty"`
	Pairwise *polymorph.Message   `json:"pairwise,omitempty"` // the VP behind a sub
	Also     []*polymorph.Message `json:"also,omitempty"`
}

// standsFor reports whether an answer may still be given: the operator may have
// changed the terms while the citizen logged in.
func (a answer) standsFor(p provider) bool {
	return a.Ending == api.Proven && !p.disabled && p.Identifier == a.Identifier && p.pairwise == (a.Pairwise != nil) &&
		(a.Represents == nil || p.Mandates)
}

// A handoff is how an answer gets to the provider.
type handoff struct {
	url      string      // for the browser
	handle   token.Token // under which the answer waits, unless the URL says it all
	lifetime time.Duration
}

// conclude swaps a login for its one answer, and sends the browser to the provider.
func (g *Gateway) conclude(v *pages.Visit, l login, a answer) error {
	a.Request, a.Provider, a.Scenario = l.request, l.provider.id, l.scenario
	url, err := g.shelve(v.Context(), l.protocol, l.provider.connection, a, func(tx *store.Tx) error {
		removed, err := tx.Exec(v.Context(), "DELETE FROM logins WHERE id = $1", l.id)
		if err == nil && removed == 0 {
			return pages.ErrLoginOver
		}
		return err
	})
	if err != nil {
		return err
	}
	v.DropCookie(browserCookie, l.path())
	if l.forWhom != nil {
		v.DropCookie(heldCookie, l.path())
	}
	return v.Redirect(url)
}

// shelve stores an answer for a connection to fetch, in one transaction with
// first, if there is one. It returns the URL that tells the provider.
func (g *Gateway) shelve(ctx context.Context, name protocolName, connection api.EntityID, a answer, first func(*store.Tx) error) (string, error) {
	h, err := g.protocols[name].handOver(a)
	if err != nil {
		return "", err
	}
	content, err := seal(g.inFlight, a)
	if err != nil {
		return "", err
	}
	return h.url, g.db.Interim.Write(ctx, func(tx *store.Tx) error {
		if first != nil {
			if err := first(tx); err != nil {
				return err
			}
		}
		if h.handle == "" {
			return nil
		}
		_, err := tx.Exec(ctx, "INSERT INTO answers (handle, connection, protocol, content, expires_at) VALUES ($1, $2, $3, $4, $5)",
			h.handle.Hash(), connection, name, content, g.home.Now().Add(h.lifetime))
		return err
	})
}

// take hands an answer to the connection that it is for. One statement finds
// and removes it, so of any number of racers one wins, and another provider's
// attempt does not use it up.
func (g *Gateway) take(ctx context.Context, name protocolName, connection api.EntityID, handle token.Token) (answer, error) {
	content, err := store.Column[[]byte](g.db.Returning(ctx, `
		DELETE FROM answers WHERE handle = $1 AND connection = $2 AND protocol = $3 AND expires_at > $4
		RETURNING content`, handle.Hash(), connection, name, g.home.Now()))
	if err != nil {
		return answer{}, missing(err, "answer")
	}
	return unseal[answer](g.inFlight, content)
}
