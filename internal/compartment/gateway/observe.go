package gateway

import "github.com/sluier-eid/sluier/internal/api"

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
