package keys

import (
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
	type derivation func(polymorph.Party) (*polymorph.Key, error)
	what := "pseudonym keys"
	derivations := []derivation{a.master.PseudonymKey, a.master.ClosingKey, a.directKey}
	if party.BSN {
		what = "pseudonym keys and identity key"
		derivations = append(derivations, a.master.IdentityKey)
	}
	var files api.Secret
	for _, derive := range derivations {
		key, err := derive(party.Recipient())
		if err != nil {
			return nil, err
		}
		files = append(files, key.File()...)
	}
	for _, key := range a.master.PublicKeys() {
		files = append(files, key.File()...)
	}
	return a.release(ctx, files, what, party)
}

func (a *Authority) directKey(p polymorph.Party) (*polymorph.Key, error) {
	return a.master.DirectKey(p, polymorph.Diversifier{})
}

// ActivationKeys implements [api.Keys].
func (a *Authority) ActivationKeys(ctx context.Context) (api.Secret, error) {
	keys, err := a.master.ActivationKeys(api.ActivationParty.OIN)
	if err != nil {
		return nil, err
	}
	return a.releaseBundle(ctx, keys, "activation keys", api.ActivationParty)
}

// DirectKeys implements [api.Keys].
func (a *Authority) DirectKeys(ctx context.Context, oin polymorph.OIN) (api.Secret, error) {
	party, err := a.party(ctx, oin)
	if err != nil {
		return nil, err
	}
	keys, err := a.master.DirectKeys(party.Recipient(), polymorph.Diversifier{})
	if err != nil {
		return nil, err
	}
	return a.releaseBundle(ctx, keys, "direct keys for "+oin.String(), api.ActivationParty)
}

// TransformerKeys implements [api.Keys].
func (a *Authority) TransformerKeys(ctx context.Context) (api.Secret, error) {
	keys, err := a.master.Transformer(api.GatewayParty.Recipient())
	if err != nil {
		return nil, err
	}
	return a.releaseBundle(ctx, keys, "transformer keys", api.GatewayParty)
}

// OutsideTransformerKeys implements [api.Keys].
func (a *Authority) OutsideTransformerKeys(ctx context.Context, provider polymorph.Party) (api.Secret, error) {
	if api.IsOwn(provider.OIN) {
		return nil, fmt.Errorf("%w: %s is one of the scheme's own parties", api.ErrNotAllowed, provider.OIN)
	}
	keys, err := a.master.Transformer(provider)
	if err != nil {
		return nil, err
	}
	return a.releaseBundle(ctx, keys, "transformer keys for "+provider.String(), api.GatewayParty)
}

// IssuerKeys implements [api.Keys].
func (a *Authority) IssuerKeys(ctx context.Context) (api.Secret, error) {
	keys, err := a.master.CardIssuer(api.GatewayParty.Recipient())
	if err != nil {
		return nil, err
	}
	return a.releaseBundle(ctx, keys, "card issuer keys", api.IssuerParty)
}

func (a *Authority) releaseBundle(ctx context.Context, keys encoding.BinaryMarshaler, what string, to api.Party) (api.Secret, error) {
	secret, err := keys.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return a.release(ctx, secret, what, to)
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
