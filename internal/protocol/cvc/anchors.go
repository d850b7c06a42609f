package cvc

import (
	"bytes"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
)

// Anchors is what a chip remembers of the hierarchy (TR-03110-3, 2.5).
type Anchors struct {
	CVCAs []Certificate `json:"cvcas"` // one or two, newest first

	// Date stands in for the clock that a chip lacks: the latest day on which a
	// certificate that it trusts began.
	Date time.Time `json:"date"`
}

// Names returns the names of the trusted CVCAs, newest first.
func (a Anchors) Names() []string {
	names := make([]string, len(a.CVCAs))
	for i := range a.CVCAs {
		names[i] = a.CVCAs[i].Name
	}
	return names
}

// Link is a certificate whose chain has been verified.
type Link struct {
	Certificate Certificate
	Rights      Rights // what every certificate down to this one grants
}

// Find returns the trusted CVCA with this name, as the start of a chain.
func (a Anchors) Find(name string) (Link, bool) {
	for _, c := range a.CVCAs {
		if c.Name == name {
			return Link{Certificate: c, Rights: c.narrow(PIP)}, true
		}
	}
	return Link{}, false
}

// narrow applies the certificate's rights. An authority without the extension
// restricts nothing; a terminal without it gets nothing.
func (c *Certificate) narrow(granted Rights) Rights {
	if c.HasRights || c.Role == Terminal {
		return granted & c.Rights
	}
	return granted
}

// Accept verifies the next certificate of a chain. It returns the new link and
// the anchors that the chip must store before it answers.
func (a Anchors) Accept(on curve.Curve, issuer Link, c Certificate) (Link, Anchors, error) {
	if err := c.CheckIssuer(on, &issuer.Certificate); err != nil {
		return Link{}, a, err
	}
	rights := c.narrow(issuer.Rights)
	switch newest := a.CVCAs[0]; {
	case c.Role != CVCA:
		// Link certificates are exempt: a card must catch up after years in a drawer.
		if c.Until.Before(a.Date) || issuer.Certificate.Until.Before(a.Date) {
			return Link{}, a, fmt.Errorf("certificate %s or its issuer has expired", c.Name)
		}
	case c.Name == newest.Name && bytes.Equal(c.PublicKey, newest.PublicKey):
	case c.Authority == newest.Name && c.Name != newest.Name:
		a.CVCAs, rights = []Certificate{c, newest}, c.narrow(PIP)
	default:
		return Link{}, a, fmt.Errorf("link certificate %s does not follow the newest CVCA", c.Name)
	}
	if issuer.Certificate.Role != ForeignDV && c.From.After(a.Date) {
		a.Date = c.From
	}
	return Link{Certificate: c, Rights: rights}, a, nil
}
