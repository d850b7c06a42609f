// Package providerdesk is the pages for providers and their keys. Every change
// takes four eyes, and freezes the party: all providers under that OIN.
//
// A key operation is a row in [keyOperations].
package providerdesk

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
)

// A Desk serves the catalogue and the key authority.
type Desk struct {
	catalogue api.ProviderDesk
	keys      api.KeyDesk
}

// New returns the desk, and defines its kinds of change.
func New(catalogue api.ProviderDesk, keys api.KeyDesk, q *foureyes.Queue) Desk {
	d := Desk{catalogue, keys}
	d.defineProviderChanges(q)
	d.defineKeyOperations(q)
	return d
}

// List shows the providers.
func (d Desk) List(v *console.Visit) error {
	providers, err := d.catalogue.Providers(v.Context())
	if err != nil {
		return err
	}
	return v.Show("providers", providers)
}

func (d Desk) find(ctx context.Context, id api.EntityID) (api.Provider, error) {
	providers, err := d.catalogue.Providers(ctx)
	if err != nil {
		return api.Provider{}, err
	}
	if i := slices.IndexFunc(providers, func(p api.Provider) bool { return p.EntityID == id }); i >= 0 {
		return providers[i], nil
	}
	return api.Provider{}, fmt.Errorf("the provider is %w", api.ErrNotFound)
}

func (d Desk) provider(v *console.Visit) (api.Provider, error) {
	return d.find(v.Context(), api.EntityID(v.R.URL.Query().Get("id")))
}

// Provider shows one provider.
func (d Desk) Provider(v *console.Visit) error {
	p, err := d.provider(v)
	if err != nil {
		return err
	}
	freezing, err := v.Freezing(party(p.OIN))
	if err != nil {
		return err
	}
	return v.Show("provider", struct {
		api.Provider
		Facts    []foureyes.Fact
		Freezing foureyes.ID
	}{p, describe(p), freezing})
}

// Change proposes to switch a provider off or on, or to remove it.
func (d Desk) Change(v *console.Visit) error {
	p, err := d.provider(v)
	if err != nil {
		return err
	}
	proposal, ok := map[string]foureyes.Proposal{
		"disable": switching{listed{p}, true}, "enable": switching{listed{p}, false}, "remove": dismissal{listed{p}},
	}[v.Field("step")]
	if !ok {
		return refusal.NoChoice
	}
	return v.Propose(proposal)
}

// Form shows the form that admits a provider, or replaces the one that the URL names.
func (d Desk) Form(v *console.Visit) error {
	if v.R.URL.Query().Has("id") {
		p, err := d.provider(v)
		if err != nil {
			return err
		}
		_, values := admission{Registration: api.Registration{Terms: p.Terms, Replace: true}}.Form()
		v.Fill(values)
	}
	return v.ShowProposal("provider-new", nil)
}

// Admit proposes to admit or replace a provider.
func (d Desk) Admit(v *console.Visit) (err error) {
	var p admission
	if p.Registration, err = readRegistration(v); err != nil {
		return err
	}
	if p.Provider, err = d.catalogue.Vet(v.Context(), p.Registration); err != nil {
		return err
	}
	return v.Propose(p)
}
