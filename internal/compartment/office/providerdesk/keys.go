package providerdesk

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/polymorph"
)

// A holder is a party with the names of its providers: what every key operation is about.
type holder struct {
	api.Party
	Providers []string `json:"providers"`
}

func (h holder) Records() []string { return []string{party(h.OIN)} }

func (h holder) Facts() []foureyes.Fact {
	return []foureyes.Fact{
		foureyes.Says("name", h.Name), foureyes.Says("oin", h.OIN.String()), foureyes.Says("key_version", strconv.Itoa(h.KeyVersion)),
		foureyes.Whether("may_see_bsn", h.BSN), foureyes.Says("providers", h.Providers...),
	}
}

type (
	reissue    struct{ holder }
	withdrawal struct{ holder }
)

func (reissue) Kind() foureyes.Kind    { return "reissue-keys" }
func (withdrawal) Kind() foureyes.Kind { return "withdraw-party" }

// keyOperations are what the page offers for each party. Another one, such as a
// rotation, is a type here, its rules below, and its name under "kind" in the texts.
func keyOperations(h holder) []foureyes.Proposal {
	if len(h.Providers) == 0 { // it fetches its own keys, sealed to its certificate
		return []foureyes.Proposal{withdrawal{h}}
	}
	return []foureyes.Proposal{reissue{h}, withdrawal{h}}
}

func (d Desk) defineKeyOperations(q *foureyes.Queue) {
	foureyes.Define(q, foureyes.Rules[reissue]{
		Right: access.ManageKeys,
		Deliver: func(ctx context.Context, _ foureyes.Approval, p reissue) (foureyes.Delivery, error) {
			return d.keyFiles(ctx, p.OIN)
		},
	})
	foureyes.Define(q, foureyes.Rules[withdrawal]{Right: access.ManageKeys, CarryOut: d.withdraw})
}

func (d Desk) keyFiles(ctx context.Context, oin polymorph.OIN) (foureyes.Delivery, error) {
	delivery := foureyes.Delivery{Label: "keys-" + oin.String(), Files: map[string]api.Secret{}}
	files, err := d.keys.KeyFiles(ctx, oin)
	if err != nil {
		return delivery, err
	}
	keys, err := polymorph.ParseKeys(files)
	for _, key := range keys {
		delivery.Files[key.Label().FileName()] = key.File()
	}
	return delivery, err
}

// withdraw removes the party's providers too, whose logins could only fail.
func (d Desk) withdraw(ctx context.Context, _ foureyes.Approval, p withdrawal) error {
	providers, err := d.catalogue.Providers(ctx)
	if err != nil {
		return err
	}
	for _, provider := range providers {
		if provider.OIN == p.OIN {
			if err := d.catalogue.Dismiss(ctx, provider); err != nil {
				return err
			}
		}
	}
	return d.keys.Withdraw(ctx, p.OIN)
}

func (d Desk) holders(ctx context.Context) ([]holder, error) {
	providers, err := d.catalogue.Providers(ctx)
	if err != nil {
		return nil, err
	}
	names := map[polymorph.OIN][]string{}
	for _, p := range providers {
		names[p.OIN] = append(names[p.OIN], p.Name)
	}
	parties, err := d.keys.Parties(ctx)
	holders := make([]holder, len(parties))
	for i, p := range parties {
		holders[i] = holder{p, names[p.OIN]}
	}
	return holders, err
}

func (d Desk) holder(v *console.Visit) (holder, error) {
	holders, err := d.holders(v.Context())
	if i := slices.IndexFunc(holders, func(h holder) bool { return h.OIN.String() == v.R.PathValue("oin") }); i >= 0 {
		return holders[i], nil
	}
	return holder{}, cmp.Or(err, error(api.ErrNotFound))
}

// Parties shows who holds keys.
func (d Desk) Parties(v *console.Visit) error {
	holders, err := d.holders(v.Context())
	if err != nil {
		return err
	}
	return v.Show("parties", holders)
}

// Party shows a party and the operations on its keys.
func (d Desk) Party(v *console.Visit) error {
	h, err := d.holder(v)
	if err != nil {
		return err
	}
	freezing, err := v.Freezing(party(h.OIN))
	if err != nil {
		return err
	}
	return v.Show("party", struct {
		holder
		Operations []foureyes.Proposal
		Freezing   foureyes.ID
	}{h, keyOperations(h), freezing})
}

// Operate proposes a key operation.
func (d Desk) Operate(v *console.Visit) error {
	h, err := d.holder(v)
	if err != nil {
		return err
	}
	for _, p := range keyOperations(h) {
		if string(p.Kind()) == v.Field("step") {
			return v.Propose(p)
		}
	}
	return refusal.NoChoice
}
