package scheme

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

// A part is a compartment as this package wires it.
type part struct {
	name wire.Compartment
	// open may be tried again, with a new home, after it has failed for want of a peer.
	open func(*Scheme, context.Context, *home.Home) error
	// paths are the beginnings of its routes for browsers.
	paths       []string
	backchannel bool
}

// parts come after those that they call while opening, so that no two processes
// wait for each other.
var parts []part

func init() { // not in the declaration, since opening the office lists them
	parts = []part{
		{name: wire.Audit, open: (*Scheme).openAudit, backchannel: true},
		{name: wire.Keys, open: (*Scheme).openKeys},
		{name: wire.Activation, open: (*Scheme).openActivation},
		{name: wire.Transformer, open: (*Scheme).openTransformer},
		{name: wire.History, open: (*Scheme).openHistory},
		{name: wire.Fraud, open: (*Scheme).openFraud},
		{name: wire.Registry, open: (*Scheme).openRegistry},
		{name: wire.Status, open: (*Scheme).openStatus},
		{name: wire.Inspection, open: (*Scheme).openInspection},
		{name: wire.Issuer, open: (*Scheme).openIssuer, paths: []string{"/card"}, backchannel: true},
		{name: wire.Mandates, open: (*Scheme).openMandates},
		{name: wire.Gateway, open: (*Scheme).openGateway, paths: []string{"/"}, backchannel: true},
		{name: wire.EID, open: (*Scheme).openEID, paths: []string{"/eid/"}},
		{name: wire.Accounts, open: (*Scheme).openAccounts, paths: []string{"/accounts/"}},
		{name: wire.EckID, open: (*Scheme).openEckID, backchannel: true},
		{name: wire.BSNk, open: (*Scheme).openBSNk, backchannel: true},
		{name: wire.Portal, open: (*Scheme).openPortal, paths: []string{"/portal/"}},
		{name: wire.Office, open: (*Scheme).openOffice, backchannel: true},
	}
}

// All returns the compartments, in the order in which they open.
func All() []wire.Compartment {
	var names []wire.Compartment
	for _, p := range parts {
		names = append(names, p.name)
	}
	return names
}

// ParseCompartment reads a compartment's name in any letter case.
func ParseCompartment(name string) (wire.Compartment, error) {
	c := wire.Compartment(strings.ToLower(strings.TrimSpace(name)))
	if !slices.Contains(All(), c) {
		return "", fmt.Errorf("there is no compartment %.30q: choose from %s", name, List(All()))
	}
	return c, nil
}

// List writes compartments as a person reads them.
func List(names []wire.Compartment) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(names), "[]"), " ", ", ")
}

func partsOf(names []wire.Compartment) []part {
	return slices.DeleteFunc(slices.Clone(parts), func(p part) bool { return !slices.Contains(names, p.name) })
}
