// Package wire carries the calls of package api between compartments, within a
// process or over mutual TLS, and holds both to one table of who may call what.
//
// A process has one [Node]. Each compartment in it is opened with the clients of
// [Node.Peers], and then puts its own side up with [Node.Offer]. Where others
// run elsewhere, [Node.Connect] gives it a certificate and their addresses.
//
// A remote call is POST /v1/Service.Method with the message as JSON. The name
// in the handshake says which compartment is meant, and the client's
// certificate says which one calls. No message is ever logged.
//
// To add an interface, give it a field in [Services] and run go generate. No
// one can call it until grants.go says so, and no call that may have arrived is
// sent again unless repeat.go says so.
package wire

import (
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
)

//go:generate go run ./generate

// A Compartment is one side of a call.
type Compartment string

// The compartments.
const (
	Audit       Compartment = "audit"
	Keys        Compartment = "keys"
	Activation  Compartment = "activation"
	Transformer Compartment = "transformer"
	History     Compartment = "history"
	Fraud       Compartment = "fraud"
	Registry    Compartment = "registry"
	Status      Compartment = "status"
	Inspection  Compartment = "inspection"
	Issuer      Compartment = "issuer"
	Mandates    Compartment = "mandates"
	Gateway     Compartment = "gateway"
	EID         Compartment = "eid"
	Accounts    Compartment = "accounts"
	EckID       Compartment = "eckid"
	BSNk        Compartment = "bsnk"
	Portal      Compartment = "portal"
	Office      Compartment = "office"
)

var compartments = []Compartment{
	Audit, Keys, Activation, Transformer, History, Fraud, Registry, Status, Inspection,
	Issuer, Mandates, Gateway, EID, Accounts, EckID, BSNk, Portal, Office,
}

// Services are all the interfaces, each tagged with the compartment that offers it.
type Services struct {
	Audit       api.Audit       `at:"Audit"`
	AuditReader api.AuditReader `at:"Audit"`

	Keys             api.Keys             `at:"Keys"`
	Activation       api.Activation       `at:"Activation"`
	Transformer      api.Transformer      `at:"Transformer"`
	FraudTransformer api.FraudTransformer `at:"Transformer"`

	History        api.History        `at:"History"`
	Likeness       api.Likeness       `at:"History"`
	HistoryChecker api.HistoryChecker `at:"History"`

	Fraud  api.Fraud       `at:"Fraud"`
	Alerts api.FraudAlerts `at:"Fraud"`
	Cases  api.FraudCases  `at:"Fraud"`

	Registry      api.Registry      `at:"Registry"`
	Applicants    api.Applicants    `at:"Registry"`
	OwnEntries    api.OwnEntries    `at:"Registry"`
	DocumentCheck api.DocumentCheck `at:"Registry"`

	Status         api.StatusCheck    `at:"Status"`
	StatusRegister api.StatusRegister `at:"Status"`
	StatusCopies   api.StatusCopies   `at:"Status"`
	Inspection     api.Inspection     `at:"Inspection"`
	MeansCopies    api.MeansCopies    `at:"Inspection"`

	IssuerTickets api.Tickets        `at:"Issuer"`
	IssuerHold    api.Hold           `at:"Issuer"`
	CardAuthority api.CardAuthority  `at:"Issuer"`
	CardDesk      api.CardDesk       `at:"Issuer"`
	CardCounter   api.CardCounter    `at:"Issuer"`
	OwnCards      api.OwnCards       `at:"Issuer"`
	Documents     api.Documents      `at:"Issuer"`
	Reconciler    api.CardReconciler `at:"Issuer"`

	OwnMandates    api.OwnMandates    `at:"Mandates"`
	Representation api.Representation `at:"Mandates"`

	Tickets          api.Tickets          `at:"Gateway"`
	Catalogue        api.Catalogue        `at:"Gateway"`
	KeyHolder        api.KeyHolder        `at:"Gateway"`
	MandateCatalogue api.MandateCatalogue `at:"Gateway"`

	SelfService api.SelfService `at:"Accounts"`
	AccountDesk api.AccountDesk `at:"Accounts"`
	Invitations api.Invitations `at:"Accounts"`

	Schools api.EckID `at:"EckID"`

	retention api.Retention
}

// Callees returns the other compartments that c may call, by name.
func (c Compartment) Callees() []Compartment {
	var hosts []Compartment
	for _, g := range grants[c] {
		if host := g.endpoint().host; host != c {
			hosts = append(hosts, host)
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}
