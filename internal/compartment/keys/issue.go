package keys

import (
	"cmp"
	"context"
	"encoding"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

// RecipientKeys implements [api.Keys].
func (a *Authority) RecipientKeys(ctx context.Context, oin polymorph.OIN) (api.Secret, error) {
	party, err := a.party(ctx, oin)
	if err != nil {
		return nil, err
	}
	all, err := generations(ctx, a.db, party)
	if err != nil {
		return nil, err
	}
	sets, err := a.setsInUse(ctx)
	if err != nil {
		return nil, err
	}
	files, err := keyFiles(sets, party, all)
	if err != nil {
		return nil, err
	}
	what := "pseudonym keys"
	if party.BSN {
		what += " and identity key"
	}
	return a.release(ctx, files, what, party)
}

// keyFiles gives the closing key in the party's first set too, because that is
// the set that its stored pseudonyms name.
func keyFiles(sets masters, party api.Party, all []generation) (files api.Secret, err error) {
	written := map[polymorph.KeyLabel]bool{}
	add := func(key *polymorph.Key, failure error) {
		if err = cmp.Or(err, failure); err == nil && !written[key.Label()] {
			written[key.Label()], files = true, append(files, key.File()...)
		}
	}
	closing := polymorph.Party{OIN: party.OIN, KeySetVersion: all[0].keyVersion}
	for _, g := range issued(all, party) {
		master, recipient := sets[g.keySet-1], polymorph.Party{OIN: party.OIN, KeySetVersion: g.keyVersion}
		add(master.PseudonymKey(recipient))
		add(master.ClosingKey(closing))
		add(master.DirectKey(recipient, polymorph.Diversifier{}))
		if party.BSN {
			add(master.IdentityKey(recipient))
		}
		for _, key := range master.PublicKeys() {
			add(key, nil)
		}
	}
	add(sets[all[0].keySet-1].ClosingKey(closing))
	return files, err
}

// ActivationKeys implements [api.Keys].
func (a *Authority) ActivationKeys(ctx context.Context) (api.Secret, error) {
	return a.releaseSets(ctx, "activation keys", api.ActivationParty, func(master *polymorph.Authority, _ masters) (encoding.BinaryMarshaler, error) {
		return master.ActivationKeys(api.ActivationParty.OIN)
	})
}

// DirectKeys implements [api.Keys].
func (a *Authority) DirectKeys(ctx context.Context, oin polymorph.OIN) (api.Secret, error) {
	party, err := a.party(ctx, oin)
	if err != nil {
		return nil, err
	}
	sets, err := a.setsUpTo(ctx, party.KeySet)
	if err != nil {
		return nil, err
	}
	keys, err := sets[party.KeySet-1].DirectKeys(party.Recipient(), polymorph.Diversifier{})
	if err != nil {
		return nil, err
	}
	secret, err := keys.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return a.release(ctx, secret, "direct keys for "+oin.String(), api.ActivationParty)
}

// TransformerKeys implements [api.Keys].
func (a *Authority) TransformerKeys(ctx context.Context) (api.Secret, error) {
	return a.releaseSets(ctx, "transformer keys", api.GatewayParty, transformerFor(api.GatewayParty.Recipient()))
}

// OutsideTransformerKeys implements [api.Keys].
func (a *Authority) OutsideTransformerKeys(ctx context.Context, provider polymorph.Party) (api.Secret, error) {
	if api.IsOwn(provider.OIN) {
		return nil, fmt.Errorf("%w: %s is one of the scheme's own parties", api.ErrNotAllowed, provider.OIN)
	}
	return a.releaseSets(ctx, "transformer keys for "+provider.String(), api.GatewayParty, transformerFor(provider))
}

// transformerFor takes the PIPs of every other set: of earlier ones for old
// cards, and of later ones for recipients that have yet to follow.
func transformerFor(provider polymorph.Party) derivation {
	return func(master *polymorph.Authority, sets masters) (encoding.BinaryMarshaler, error) {
		var others []polymorph.Earlier
		for _, other := range sets {
			if other != master {
				others = append(others, polymorph.Earlier{Authority: other, KeySetVersion: provider.KeySetVersion})
			}
		}
		return master.Transformer(provider, others...)
	}
}

// IssuerKeys implements [api.Keys].
func (a *Authority) IssuerKeys(ctx context.Context) (api.Secret, error) {
	return a.releaseSets(ctx, "card issuer keys", api.IssuerParty, func(master *polymorph.Authority, _ masters) (encoding.BinaryMarshaler, error) {
		return master.CardIssuer(api.GatewayParty.Recipient())
	})
}

// A derivation makes a role's keys for one of the sets.
type derivation func(master *polymorph.Authority, sets masters) (encoding.BinaryMarshaler, error)

func (a *Authority) releaseSets(ctx context.Context, what string, to api.Party, derive derivation) (all api.Secret, _ error) {
	sets, err := a.setsInUse(ctx)
	if err != nil {
		return nil, err
	}
	for _, master := range sets {
		keys, err := derive(master, sets)
		if err != nil {
			return nil, err
		}
		bundle, err := keys.MarshalBinary()
		if err != nil {
			return nil, err
		}
		all = append(all, bundle...)
	}
	return a.release(ctx, all, what, to)
}

// release lets keys leave only once that is on record.
func (a *Authority) release(ctx context.Context, secret api.Secret, what string, to api.Party) (api.Secret, error) {
	err := a.audit.Record(ctx, api.AuditEvent{
		Kind: api.KindSecurityManagement, Application: "keys", Action: api.ActionCreate, Object: "keys:" + to.OIN.String(),
		Export: api.Export{What: what, Recipient: to.OIN.String()}, Outcome: api.Success,
	})
	if err != nil {
		return nil, err
	}
	return secret, nil
}
