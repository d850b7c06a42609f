package cvc

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// A chip cannot learn of a revocation, so short lives are what ends the use of
// a stolen key.
var lifetimeDays = map[Role]int{CVCA: 3 * 365, DomesticDV: 365, Terminal: 90}

var roleLetters = map[Role]string{CVCA: "CVCA", DomesticDV: "DV", Terminal: "AT"}

// Hierarchy is a CVCA with one document verifier, on brainpoolP320r1. It holds
// their private keys. Store it again after every method that changes it.
type Hierarchy struct {
	redacted.Value
	Prefix string        `json:"prefix"`
	Serial int           `json:"serial"` // of the last certificate
	CVCA   Holder        `json:"cvca"`   // self-signed: the anchor for new cards
	Links  []Certificate `json:"links"`  // oldest first
	DV     Holder        `json:"dv"`
}

// NewHierarchy makes a hierarchy whose names begin with prefix: two capitals for
// the country and at most five more characters, such as "NLSLUI".
func NewHierarchy(rand io.Reader, prefix string, now time.Time) (*Hierarchy, error) {
	if !namePattern.MatchString(prefix + roleLetters[CVCA] + "00001") {
		return nil, fmt.Errorf("prefix %q must be two capitals for the country and at most five more characters", prefix)
	}
	h := &Hierarchy{Prefix: prefix}
	var err error
	if h.CVCA, err = h.issue(rand, nil, CVCA, PIP, now); err != nil {
		return nil, err
	}
	if err := h.RenewDV(rand, now); err != nil {
		return nil, err
	}
	return h, nil
}

// issue makes a key and its certificate. Without an issuer it is self-signed.
func (h *Hierarchy) issue(rand io.Reader, issuer *Holder, role Role, rights Rights, now time.Time) (Holder, error) {
	key, public, err := curve.GenerateKey(curve.P320, rand, curve.P320.Params().G)
	if err != nil {
		return Holder{}, err
	}
	h.Serial++
	holder := Holder{Key: key, Certificate: Certificate{
		Name:      fmt.Sprintf("%s%s%05d", h.Prefix, roleLetters[role], h.Serial%100000),
		Algorithm: SHA384, PublicKey: public, Role: role, Rights: rights, HasRights: true,
		From: Day(now), Until: lastDay(role, now),
	}}
	if issuer == nil {
		issuer = &holder
	}
	holder.Certificate, err = issuer.Issue(curve.P320, rand, holder.Certificate)
	return holder, err
}

func lastDay(role Role, now time.Time) time.Time { return Day(now).AddDate(0, 0, lifetimeDays[role]) }

// RenewCVCA replaces the CVCA's key, adds the link certificate that leads older
// cards to it, and renews the document verifier. Issue new credentials at once:
// cards made from now on know only the new CVCA.
func (h *Hierarchy) RenewCVCA(rand io.Reader, now time.Time) error {
	next, err := h.issue(rand, nil, CVCA, PIP, now)
	if err != nil {
		return err
	}
	link, err := h.CVCA.Issue(curve.P320, rand, next.Certificate)
	if err != nil {
		return err
	}
	dv, err := h.issue(rand, &next, DomesticDV, PIP, now)
	if err != nil {
		return err
	}
	h.CVCA, h.Links, h.DV = next, append(h.Links, link), dv
	return nil
}

// RenewDV replaces the document verifier's key and certificate.
func (h *Hierarchy) RenewDV(rand io.Reader, now time.Time) error {
	dv, err := h.issue(rand, &h.CVCA, DomesticDV, PIP, now)
	if err == nil {
		h.DV = dv
	}
	return err
}

// IssueCredential makes a terminal's key and certificate, valid for 90 days. It
// first renews whatever above it would end sooner.
func (h *Hierarchy) IssueCredential(rand io.Reader, rights Rights, now time.Time) (Credential, error) {
	var err error
	switch end := lastDay(Terminal, now); {
	case h.CVCA.Certificate.Until.Before(end):
		err = h.RenewCVCA(rand, now)
	case h.DV.Certificate.Until.Before(end):
		err = h.RenewDV(rand, now)
	}
	if err != nil {
		return Credential{}, err
	}
	terminal, err := h.issue(rand, &h.DV, Terminal, rights, now)
	if err != nil {
		return Credential{}, err
	}
	return Credential{Links: slices.Clone(h.Links), DV: h.DV.Certificate, Terminal: terminal}, nil
}

// Credential is what a terminal shows to a chip, with the terminal's own key.
type Credential struct {
	redacted.Value
	Links    []Certificate `json:"links"`
	DV       Certificate   `json:"dv"`
	Terminal Holder        `json:"terminal"`
}

// Due reports whether a third or less of the credential's life is left, which
// is the time to issue the next.
func (c *Credential) Due(now time.Time) bool {
	own := c.Terminal.Certificate
	return own.Until.Sub(now) <= own.Until.Sub(own.From)/3
}

// Chain returns the certificates to send, top down, to a chip that trusts the
// named CVCAs, newest first.
func (c *Credential) Chain(trusted []string) ([]Certificate, error) {
	chain := slices.Concat(c.Links, []Certificate{c.DV, c.Terminal.Certificate})
	for _, name := range trusted {
		if i := slices.IndexFunc(chain[:len(chain)-1], func(c Certificate) bool { return c.Authority == name }); i >= 0 {
			return chain[i:], nil
		}
	}
	return nil, errors.New("the terminal has no certificate under a CVCA that the card trusts")
}
