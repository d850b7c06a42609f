package gateway

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

// Sandbox is what a sandbox adds to logins. The gateway has no code that skips
// a means or spoils an answer: it only asks.
type Sandbox interface {
	// StandIn returns the script that a browser's request asks for, or nil.
	// The login needs at least the level least.
	StandIn(r *http.Request, least assurance.Level) (*Script, error)
	// Outcomes names the scripts to offer on the login page, and Play returns one.
	Outcomes() []string
	Play(ctx context.Context, outcome string, least assurance.Level) (*Script, error)
	// Deliver may change or delay the answer to a login that had a scenario. It
	// gives [api.ErrNotFound] to have it lost, and [ErrUnavailable] for an outage.
	Deliver(ctx context.Context, scenario Scenario, d *Delivery) error
	// Announced returns further signing keys to publish.
	Announced() []pki.Credential
	// Controls serves the sandbox's own endpoints for these.
	Controls(mux *http.ServeMux)

	// Witness is shown the proof of each login that is about to be answered.
	Witness(proof api.Proof)
	// Observe is shown each protocol message, a request before its answer.
	Observe(m Message)
}

// A Script takes the place of the citizen in one login.
type Script struct {
	Ending   api.Ending
	Proof    api.Proof // with [api.Proven]
	Scenario Scenario
}

// A Scenario is the sandbox's own note, which waits with the answer.
type Scenario string

// A Delivery is how an answer is about to be written.
type Delivery struct {
	Key      pki.Credential
	Issued   time.Time
	Level    assurance.Level
	Audience string // if not the provider
}

// ErrUnavailable has the back channel answer with status 503.
var ErrUnavailable = errors.New("the service is unavailable: try again later")

func (g *Gateway) deliver(ctx context.Context, a answer, key pki.Credential) (d Delivery, err error) {
	d = Delivery{Key: key, Issued: g.home.Now(), Level: a.Level}
	if g.config.Sandbox != nil && a.Scenario != "" {
		err = g.config.Sandbox.Deliver(ctx, a.Scenario, &d)
	}
	return d, err
}

func (g *Gateway) announced() []pki.Credential {
	if g.config.Sandbox == nil {
		return nil
	}
	return g.config.Sandbox.Announced()
}

// A Message is a protocol message as a [Sandbox] is shown it. Its text can
// hold a BSN, a code or a token, so no real scheme makes one.
type Message struct {
	Protocol string // "SAML 3.x", "SAML 4.x" or "OpenID Connect"
	Kind     string // such as "AuthnRequest" or "token response"
	// Outgoing is set if the gateway sent it, to Party. Otherwise Party is who
	// claims to have sent it, and is empty if that could not be read.
	Outgoing bool
	Party    api.EntityID
	Text     string // decoded: XML, JSON, or one parameter a line
	// Refusal is why an incoming message was turned away, and what to change.
	Refusal string
}

// observe shows a message to the sandbox. Without one it is never described.
func (g *Gateway) observe(describe func() Message) {
	if g.config.Sandbox != nil {
		g.config.Sandbox.Observe(describe())
	}
}

func causeOf(refusal error) string {
	if refusal == nil {
		return ""
	}
	return refusal.Error()
}
