package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	forWhomPath  = "/for"
	heldCookie   = "proof"
	heldLifetime = 5 * time.Minute
)

// A heldProof waits in a sealed cookie while the citizen chooses for whom they
// act. Each page and the choice finish the login from the start, so a card, a
// session or a mandate that has ended meanwhile is noticed.
type heldProof struct {
	Login    string    `json:"login"`
	Proof    api.Proof `json:"proof,omitzero"` // unless it is the session's
	At       time.Time `json:"at"`
	Scenario Scenario  `json:"scenario,omitempty"`
}

// forWhom is what the citizen has chosen, which may be nothing yet.
type forWhom struct {
	self      bool
	mandate   api.MandateID
	checkedAt time.Time
}

// undecided interrupts a login until the citizen has chosen.
type undecided struct {
	Principals []api.Principal
	Gone       bool // they chose one that can no longer be used
}

func (undecided) Error() string { return "the citizen has yet to say for whom they act" }

// represented is the second party of an answer.
type represented struct {
	forProvider
	Name string `json:"name"` // for this login only, where a protocol needs one
}

func (l login) mayRepresent() bool { return l.provider.Mandates && l.wishes.Service != "" }

// represent returns whom the citizen acts for, or nil. It puts the login in that
// person's history, and makes use the representative's own entry.
func (g *Gateway) represent(ctx context.Context, l login, subject *polymorph.Message, use *api.Use) (*represented, error) {
	var choice forWhom
	if l.forWhom != nil {
		choice = *l.forWhom
	}
	if !l.mayRepresent() || !l.wishes.MustRepresent && (choice.self || l.wishes.Passive) {
		return nil, nil
	}
	at := api.MandateLogin{Subject: subject, Service: l.wishes.Service, Level: l.levels.min}
	if choice.mandate != "" {
		principal, err := g.peers.Mandates.Exercise(ctx, api.MandateUse{MandateLogin: at, Mandate: choice.mandate})
		if err == nil {
			use.Level, use.Role = min(use.Level, principal.Level), api.RoleRepresentative
			return g.accountFor(ctx, l.provider, principal.PIP, *use)
		}
		if !errors.Is(err, api.ErrNotFound) {
			return nil, fmt.Errorf("mandates: %w", err)
		}
	}
	principals, err := g.peers.Mandates.Principals(ctx, at)
	switch {
	case err != nil:
		return nil, fmt.Errorf("mandates: %w", err)
	case len(principals) == 0 && l.forWhom == nil && !l.wishes.MustRepresent:
		return nil, nil
	}
	return nil, undecided{principals, choice.mandate != ""}
}

// accountFor has the represented citizen transformed and their history written.
func (g *Gateway) accountFor(ctx context.Context, p provider, pip polymorph.PIP, use api.Use) (*represented, error) {
	use.Role = api.RoleRepresented
	r, entry := &represented{Name: string(saml.TransientNameID())}, api.HistoryEntry{Use: use}
	var b batch
	b.addProvider(p, &r.forProvider)
	b.add(api.HistoryParty.VP(), &entry.Subject)
	if err := b.run(ctx, g.peers.Transformer, pip); err != nil {
		return nil, err
	}
	return r, g.peers.History.Record(ctx, entry)
}

func (g *Gateway) askForWhom(v *pages.Visit, l login, proof api.Proof, open undecided) error {
	if l.wishes.Passive {
		return g.fail(v, l, needsPage)
	}
	if l.forWhom == nil {
		held := heldProof{Login: l.id, At: g.home.Now(), Scenario: l.scenario}
		if l.reused == nil {
			held.Proof = proof
		}
		if err := pages.Seal(v, g.cookies, heldCookie, held, l.path(), held.At.Add(heldLifetime)); err != nil {
			return err
		}
		return v.Redirect(g.config.URL + l.path() + forWhomPath)
	}
	status := http.StatusOK
	if open.Gone {
		status = http.StatusConflict
	}
	v.Leaves = true
	return v.ShowStatus(status, "for-whom", struct {
		undecided
		Provider string
		Self     bool
	}{open, l.provider.Name, !l.wishes.MustRepresent})
}

func (g *Gateway) chooseForWhom(v *pages.Visit) error {
	l, err := g.resume(v)
	if err != nil {
		return err
	}
	held, ok := pages.Sealed[heldProof](v, g.cookies, heldCookie, g.home.Now())
	l.forWhom, l.scenario = &forWhom{v.Field("self") != "", api.MandateID(v.Field("mandate")), held.At}, held.Scenario
	switch {
	case v.Field("cancel") != "":
		return g.fail(v, l, api.Cancelled)
	case !ok || held.Login != l.id:
		return v.Redirect(g.config.URL + l.path())
	case !held.Proof.PIP.IsZero():
		return g.finish(v, l, held.Proof)
	}
	return g.goOn(v, l)
}

// entrust gives mandates the PIP for a grant, tied to the VP that the portal gets.
func (g *Gateway) entrust(ctx context.Context, proof api.Proof, further []*polymorph.Message) error {
	i := slices.IndexFunc(further, func(m *polymorph.Message) bool { return m.Recipient.OIN == api.MandatesParty.OIN })
	if i < 0 {
		return errors.New("the portal's terms do not name mandates as a recipient")
	}
	pip, err := proof.PIP.Randomize(rand.Reader)
	if err != nil {
		return err
	}
	return g.peers.Mandates.Entrust(ctx, api.Entrustment{Subject: further[i], PIP: pip, Level: proof.Level})
}
