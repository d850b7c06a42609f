package providerdesk

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/url"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/polymorph"
)

func party(oin polymorph.OIN) string { return "party:" + oin.String() }

func describe(p api.Provider) []foureyes.Fact {
	var certificates []string
	for _, c := range p.Certificates {
		certificates = append(certificates, fmt.Sprintf("%s: %s (%s – %s)", c.Use, c.Subject, console.DayOf(c.NotBefore), console.DayOf(c.NotAfter)))
	}
	return []foureyes.Fact{
		foureyes.Says("name", p.Name), foureyes.Says("oin", p.OIN.String()), foureyes.Says("entity_id", p.EntityID),
		foureyes.Says("supplier", p.Supplier), foureyes.Names("identifier", "identifier", p.Identifier),
		foureyes.Names("level", "level", p.Level.String()), foureyes.Says("services", formatServices(p.Services)...),
		foureyes.Says("risk_class", p.RiskClass), foureyes.Says("sso_domain", p.SSODomain),
		foureyes.Says("protocol", strings.ToUpper(string(p.Protocol))), foureyes.Says("endpoints", p.Endpoints...), foureyes.Says("certificates", certificates...),
		foureyes.Names("options", "option", options(api.Registration{Terms: p.Terms})...),
	}
}

// listed is what every change to a provider says of it.
type listed struct {
	Provider api.Provider `json:"provider"`
}

func (p listed) Records() []string      { return []string{party(p.Provider.OIN)} }
func (p listed) Facts() []foureyes.Fact { return describe(p.Provider) }

// An admission registers a provider, after which its author collects the keys.
type admission struct {
	listed
	Registration api.Registration `json:"registration"`
}

func (admission) Kind() foureyes.Kind { return "admit-provider" }

func (p admission) Facts() []foureyes.Fact {
	return append(p.listed.Facts(), foureyes.Whether("replaces", p.Registration.Replace),
		foureyes.Says("metadata_hash", fmt.Sprintf("%x", sha256.Sum256(p.Registration.Metadata))))
}

func (p admission) Form() (string, url.Values) {
	r := p.Registration
	return "/providers/new", url.Values{
		"name": {r.Name}, "oin": {r.OIN.String()}, "identifier": {string(r.Identifier)}, "level": {r.Level.String()},
		"risk_class": {string(r.RiskClass)}, "sso_domain": {r.SSODomain},
		"services": {strings.Join(formatServices(r.Services), "\n")}, "options": options(r), "metadata": {string(r.Metadata)},
	}
}

type switching struct {
	listed
	Disable bool `json:"disable"`
}

func (switching) Kind() foureyes.Kind { return "switch-provider" }

func (p switching) Facts() []foureyes.Fact {
	return append([]foureyes.Fact{foureyes.Whether("takes_logins", !p.Disable)}, p.listed.Facts()...)
}

type dismissal struct{ listed }

func (dismissal) Kind() foureyes.Kind { return "remove-provider" }

func (d Desk) defineProviderChanges(q *foureyes.Queue) {
	foureyes.Define(q, foureyes.Rules[admission]{
		Right: access.ManageProviders,
		CarryOut: func(ctx context.Context, _ foureyes.Approval, p admission) error {
			return d.catalogue.Admit(ctx, p.Registration)
		},
		Deliver: func(ctx context.Context, _ foureyes.Approval, p admission) (foureyes.Delivery, error) {
			return d.keyFiles(ctx, p.Provider.OIN)
		},
	})
	foureyes.Define(q, foureyes.Rules[switching]{
		Right: access.ManageProviders,
		CarryOut: func(ctx context.Context, _ foureyes.Approval, p switching) error {
			return d.catalogue.Switch(ctx, api.ProviderSwitch{EntityID: p.Provider.EntityID, Disabled: p.Disable})
		},
	})
	foureyes.Define(q, foureyes.Rules[dismissal]{
		Right: access.ManageProviders,
		CarryOut: func(ctx context.Context, _ foureyes.Approval, p dismissal) error {
			return d.catalogue.Dismiss(ctx, p.Provider)
		},
	})
}
