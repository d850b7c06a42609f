// Package gateway is where providers send citizens (Authenticatiedienst). It
// knows the provider, and never who logs in.
//
// A login goes through four steps, each a row that any replica can take over:
//
//  1. A protocol verifies a provider's request and begins a login (login.go).
//  2. The citizen picks a means, which gets a ticket and redeems it with a proof (ticket.go).
//  3. Back in the browser that began it, the proof is transformed (subjects.go),
//     checked and recorded (account.go), and the login ends (finish.go).
//  4. The answer waits until the provider fetches it, once (answer.go).
//
// The files saml*.go and oidc*.go are the protocols. With single sign-on the
// browser keeps the proof, which then takes the place of step 2 (session.go)
// until a logout (logout.go). Someone who holds a mandate is asked during step 3
// for whom they act (represent.go).
package gateway

import (
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations pages
var files embed.FS

// Config says where the gateway is and what it offers.
type Config struct {
	URL            string // where browsers reach it
	BackchannelURL string // where providers do, with a client certificate
	Site           *pages.Site
	Doors          []Door
	SSO            SSO
	// Preset says which risk classes are served.
	Preset api.Preset
	// Sandbox is nil, except in a sandbox.
	Sandbox Sandbox
}

// Peers are the compartments that the gateway calls.
type Peers struct {
	Transformer api.Transformer
	Status      api.StatusCheck // without it no card logs in
	History     api.History
	Likeness    api.Likeness
	Mandates    api.Representation
	Fraud       api.Fraud
	Audit       api.Audit
}

// A Gateway implements [api.Tickets] and [api.Catalogue].
type Gateway struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	pages  *pages.Set
	// inFlight seals what a login leaves in the store for a moment, since a
	// database's journal and backups outlive its rows.
	inFlight *vault.Key
	cookies  *vault.Key // seals the sessions that browsers keep

	samlKeys, oidcKeys *signingSlot
	signingSeal        *vault.Key

	terms        cache[api.Terms]
	descriptions cache[*connection]
	heldRings    cache[*polymorph.KeyRing]
	saml         []*samlFace
	oidc         *oidcFace
	protocols    map[protocolName]protocol
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (g *Gateway, err error) {
	config.SSO = config.SSO.withDefaults()
	g = &Gateway{config: config, peers: peers, home: h, protocols: map[protocolName]protocol{}}
	if g.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if err := h.VoidAfterRestore(ctx, "logins", "answers", "grants", "sessions", "logouts"); err != nil {
		return nil, err
	}
	if g.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	if g.inFlight, err = h.Vault.Key("in-flight"); err != nil {
		return nil, err
	}
	if g.cookies, err = h.Vault.Key("sessions"); err != nil {
		return nil, err
	}
	if err := g.openSigning(ctx); err != nil {
		return nil, err
	}
	g.openOIDC()
	g.openSAML()
	h.Retain(time.Minute, "forget what has expired", g.sweep)
	return g, nil
}

// Routes serves what browsers ask for.
func (g *Gateway) Routes(mux *http.ServeMux) {
	mux.Handle("GET /login/{id}", g.pages.Handle(g.showChoice))
	mux.Handle("POST /login/{id}", g.pages.Handle(g.choose))
	mux.Handle("GET /login/{id}/return", g.pages.Handle(g.comeBack))
	mux.Handle("GET /login/{id}"+forWhomPath, g.pages.Handle(g.chooseForWhom))
	mux.Handle("POST /login/{id}"+forWhomPath, g.pages.Handle(g.chooseForWhom))
	mux.Handle("GET /login/{id}/logout", g.pages.Handle(g.continueLogout))
	mux.Handle("POST /login/{id}/logout", g.pages.Handle(g.continueLogout))
	for _, face := range g.saml {
		face.routes(mux)
	}
	g.oidc.routes(mux)
	if g.config.Sandbox != nil {
		g.config.Sandbox.Controls(mux)
	}
}

// BackRoutes serves what providers ask for over mutual TLS.
func (g *Gateway) BackRoutes(mux *http.ServeMux) {
	for _, face := range g.saml {
		face.backRoutes(mux)
	}
	g.oidc.backRoutes(mux)
}

func (g *Gateway) sweep(ctx context.Context, s *home.Sweep) {
	s.Expired(ctx, "answers", "grants", "sessions", "logouts", "seen_requests")
	if abandoned := s.Expired(ctx, "logins"); abandoned > 0 {
		s.Note("audit", 0, g.record(ctx, api.AuditEvent{
			Kind: api.KindTransaction, Content: fmt.Sprintf("logins=%d", abandoned), Outcome: api.Failure, Reason: "abandoned",
		}))
	}
}

// record audits a step of a login. The event names neither the provider nor
// the login, so that it links to nothing.
func (g *Gateway) record(ctx context.Context, event api.AuditEvent) error {
	event.Application = g.home.Name
	if event.Action == "" {
		event.Action = api.ActionLogin
	}
	return g.peers.Audit.Record(ctx, event)
}

// refuse audits a message that was turned away.
func (g *Gateway) refuse(ctx context.Context, visitor api.Visitor, object, reason string) error {
	return g.record(ctx, api.AuditEvent{Kind: api.KindIncident, Object: object, Outcome: api.Failure, Reason: reason}.From(visitor))
}

func seal[T any](key *vault.Key, value T) ([]byte, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return key.Seal(plain), nil
}

func unseal[T any](key *vault.Key, sealed []byte) (value T, err error) {
	plain, err := key.Open(sealed)
	if err == nil {
		err = json.Unmarshal(plain, &value)
	}
	return value, err
}
