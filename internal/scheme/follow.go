package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/polymorph"
)

// The keys that a compartment is opened with follow the scheme to each later key
// set, so the compartment itself need not know that there is such a thing.

func followRing(ctx context.Context, h *home.Home, fetch func(context.Context) ([]byte, error)) (*polymorph.KeyRing, error) {
	held, err := keyset.Hold(ctx, keyset.Origin{Vault: h.Vault, Name: "recipient.pem", Fetch: fetch}, keyset.Ring)
	if err != nil {
		return nil, err
	}
	return held.Present().Following(held.Follow), nil
}

func followSchemeKeys(ctx context.Context, h *home.Home, activation api.Activation) (*polymorph.SchemeKeys, error) {
	fetch := func(ctx context.Context) ([]byte, error) {
		keys, err := activation.SchemeKeys(ctx)
		if err != nil {
			return nil, err
		}
		return keys.MarshalText()
	}
	held, err := keyset.Hold(ctx, keyset.Origin{Vault: h.Vault, Name: "scheme-keys.pem", Fetch: fetch}, keyset.Public)
	if err != nil {
		return nil, err
	}
	return held.Present().Following(held.Follow), nil
}

func followVerifier(ctx context.Context, h *home.Home, keys api.Keys) (*polymorph.CardIssuer, error) {
	fetch := func(ctx context.Context) ([]byte, error) { return keys.IssuerKeys(ctx) }
	held, err := keyset.Hold(ctx, keyset.Origin{Vault: h.Vault, Name: "verifier-1.der", Fetch: fetch}, keyset.Bundles[polymorph.CardIssuer])
	if err != nil {
		return nil, err
	}
	return new(polymorph.CardIssuer).Following(func(set int) (*polymorph.CardIssuer, error) {
		verifiers, err := held.Follow(set)
		if err != nil {
			return nil, err
		}
		return verifiers.Of(set)
	}), nil
}
