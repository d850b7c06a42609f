// Package appauth is what the app and the scheme say to each other.
//
// An app has a P-256 key, and a secret with which it masks its five-digit PIN.
// Only the scheme can judge a PIN, so a copy of the app's storage allows no
// guessing beyond the scheme's three tries. Each request carries a [Proof]: a
// signature over a [Statement] of the operation, a challenge that counts once,
// and the request's own content.
//
// To log in, the app shows a pairing code, the browser shows a [Link] that
// holds it, the app asks the gateway who is asking, and approves at accounts.
package appauth

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// Where the operations of accounts are, and the one of the gateway.
const (
	Path         = "/accounts/app/v1/"
	ProviderPath = "/app/v1/provider"
)

// An Operation is the last part of a request's path.
type Operation string

// The operations.
const (
	OpChallenge     Operation = "challenge"
	OpRegister      Operation = "register"
	OpActivate      Operation = "activate"
	OpStatus        Operation = "status"
	OpApprove       Operation = "approve"
	OpDecline       Operation = "decline"
	OpChangePIN     Operation = "change-pin"
	OpBeginCheck    Operation = "begin-check"
	OpContinueCheck Operation = "continue-check"
	OpRemove        Operation = "remove"
)

// A Challenge is good for one request within five minutes.
type Challenge struct {
	Challenge []byte `json:"challenge"`
}

// A Proof shows that a request comes from an app, now.
type Proof struct {
	redacted.Value `json:"-"`

	App       string `json:"app,omitempty" maxLength:"64" doc:"From the answer to register."`
	Challenge []byte `json:"challenge"`
	PIN       []byte `json:"pin,omitempty" doc:"HMAC-SHA-256 of the PIN under a secret that only the app has."`
	Signature []byte `json:"signature" doc:"ECDSA on P-256 in DER, over the statement."`
}

// Statement returns the digest that an app signs: SHA-256 over each part,
// preceded by its length in four bytes, big-endian.
func (p Proof) Statement(op Operation, content []byte) []byte {
	var joined []byte
	for _, part := range [][]byte{[]byte("sluier-app-v1"), []byte(op), []byte(p.App), p.Challenge, p.PIN, content} {
		joined = append(binary.BigEndian.AppendUint32(joined, uint32(len(part))), part...)
	}
	digest := sha256.Sum256(joined)
	return digest[:]
}

// A Request is any operation of a registered app.
type Request struct {
	Proof
	Content []byte `json:"content,omitempty" doc:"What the operation's description asks for."`
}

// A Route is the way in which an activation code comes.
type Route string

// The routes.
const (
	BySMS    Route = "sms"
	ByLetter Route = "letter"
)

// A Registration adds an app to an account. Its content is the public key.
type Registration struct {
	Request
	Username string `json:"username" minLength:"1" maxLength:"256"`
	Password string `json:"password" minLength:"1" maxLength:"1024"`
	Name     string `json:"name" minLength:"1" maxLength:"40" doc:"By which its holder knows the phone."`
	Route    Route  `json:"route,omitempty" enum:"sms,letter" doc:"By default SMS, if the account has it."`
}

// Status is what the scheme knows of an app.
type Status struct {
	App          string          `json:"app"`
	Active       bool            `json:"active"`
	Route        Route           `json:"route,omitempty" doc:"After register: how the activation code comes."`
	Level        assurance.Level `json:"level" enum:"midden,substantieel"`
	CheckedUntil time.Time       `json:"checked_until,omitzero" doc:"When the app drops to Midden without a new document check."`
}

// A CheckStep is the next command for the chip, or the end of the check.
type CheckStep struct {
	Command []byte     `json:"command,omitempty"`
	Done    bool       `json:"done,omitempty"`
	Refused pca.Reason `json:"refused,omitempty"`
}

// A ProviderQuery asks the gateway about the login in a [Link].
type ProviderQuery struct {
	Login []byte `json:"login"`
}

// A Provider is who asks for a login.
type Provider struct {
	Name  string          `json:"name"`
	Level assurance.Level `json:"level" doc:"The minimum."`
	BSN   bool            `json:"bsn" doc:"Whether it will learn the citizen service number."`
}

// A Problem is a refusal, in the form of RFC 9457.
type Problem struct {
	Status int    `json:"status"`
	Reason string `json:"reason,omitempty" doc:"A stable word for what went wrong."`
	Detail string `json:"detail" doc:"For the citizen, in the language of Accept-Language."`
}

func (p *Problem) Error() string { return p.Detail }

// GetStatus returns the HTTP status.
func (p *Problem) GetStatus() int { return p.Status }

// ReasonUnknownApp is the refusal after which an app is of no more use.
const ReasonUnknownApp = "unknown-app"

// Done is the answer of an operation that has nothing to tell.
type Done struct{}
