package gateway

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

const (
	signingLifetime = 5 * 365 * 24 * time.Hour
	// signingRefresh is how soon a replica follows a step of a rollover.
	signingRefresh = 5 * time.Second
)

// A signingSlot holds the keys that one protocol signs with.
type signingSlot struct {
	protocol   api.Protocol
	file, name string
	keys       atomic.Pointer[signingKeys]
}

// signingKeys are one revision of a slot. Revision 0 is the key in the vault.
type signingKeys struct {
	revision int64
	Rollover
	signer *xmlsec.Signer
}

// storedKeys are a [Rollover] as it is sealed.
type storedKeys struct {
	Phase   Phase      `json:"phase"`
	Since   time.Time  `json:"since"`
	Signing api.Secret `json:"signing"`
	Other   api.Secret `json:"other,omitempty"`
}

func (g *Gateway) openSigning(ctx context.Context) (err error) {
	g.samlKeys = &signingSlot{protocol: api.SAML, file: "saml-signing", name: "Sluier SAML signing"}
	g.oidcKeys = &signingSlot{protocol: api.OIDC, file: "oidc-signing", name: "Sluier OpenID Connect signing"}
	if g.signingSeal, err = g.home.Vault.Key("signing-keys"); err != nil {
		return err
	}
	follow := func(ctx context.Context) error {
		return errors.Join(g.refresh(ctx, g.samlKeys), g.refresh(ctx, g.oidcKeys))
	}
	if err := follow(ctx); err != nil {
		return err
	}
	g.home.Every(signingRefresh, "follow the signing keys", follow)
	_, err = g.keysIn(g.samlKeys)
	return err
}

func (g *Gateway) newSigningKey(slot *signingSlot) (pki.Credential, error) {
	return pki.SelfSigned(pki.Subject{Name: slot.name, OIN: api.GatewayParty.OIN.String(), From: g.home.Now(), Lifetime: signingLifetime})
}

// keysIn makes the first key on first use, since RSA takes a noticeable part of a start.
func (g *Gateway) keysIn(slot *signingSlot) (*signingKeys, error) {
	if keys := slot.keys.Load(); keys != nil {
		return keys, nil
	}
	key, err := pki.Once(g.home.Vault, slot.file, func() (pki.Credential, error) { return g.newSigningKey(slot) })
	if err != nil {
		return nil, err
	}
	first := &signingKeys{Rollover: Rollover{Phase: Settled, Signing: key}}
	if first.signer, err = xmlsec.NewSigner(key.Key, key.Certificate); err != nil {
		return nil, err
	}
	slot.keys.CompareAndSwap(nil, first)
	return slot.keys.Load(), nil
}

// refresh takes over the latest revision in the store. The key that signs also
// goes in the vault, where it erases the one before.
func (g *Gateway) refresh(ctx context.Context, slot *signingSlot) error {
	var have int64
	old := slot.keys.Load()
	if old != nil {
		have = old.revision
	}
	keys, sealed := new(signingKeys), []byte(nil)
	err := g.db.Row(ctx, "SELECT revision, keys FROM signing_keys WHERE protocol = $1 AND revision > $2", slot.protocol, have).Scan(&keys.revision, &sealed)
	if errors.Is(err, store.ErrNoRows) {
		return nil
	}
	if err != nil {
		return err
	}
	if keys.Rollover, err = g.unsealKeys(sealed); err != nil {
		return err
	}
	if keys.signer, err = xmlsec.NewSigner(keys.Signing.Key, keys.Signing.Certificate); err != nil {
		return err
	}
	if kept, err := pki.Once(g.home.Vault, slot.file, func() (pki.Credential, error) { return keys.Signing, nil }); err != nil {
		return err
	} else if !kept.Certificate.Equal(keys.Signing.Certificate) {
		if err := pki.Keep(g.home.Vault, slot.file, keys.Signing); err != nil {
			return err
		}
	}
	if !slot.keys.CompareAndSwap(old, keys) {
		return g.refresh(ctx, slot)
	}
	return nil
}

func (g *Gateway) sealKeys(r Rollover) (_ []byte, err error) {
	stored := storedKeys{Phase: r.Phase, Since: r.Since}
	if stored.Signing, err = r.Signing.PEM(); err == nil && r.Phase != Settled {
		stored.Other, err = r.Other.PEM()
	}
	if err != nil {
		return nil, err
	}
	return seal(g.signingSeal, stored)
}

func (g *Gateway) unsealKeys(sealed []byte) (r Rollover, _ error) {
	stored, err := unseal[storedKeys](g.signingSeal, sealed)
	if err != nil {
		return r, err
	}
	r.Phase, r.Since = stored.Phase, stored.Since
	if r.Signing, err = pki.Parse(stored.Signing); err == nil && r.Phase != Settled {
		r.Other, err = pki.Parse(stored.Other)
	}
	return r, err
}

// besides returns the keys to publish beside the one that signs.
func (g *Gateway) besides(keys *signingKeys) []pki.Credential {
	if keys.Phase == Settled {
		return g.announced()
	}
	return append([]pki.Credential{keys.Other}, g.announced()...)
}

// samlKey cannot fail: it was there when the gateway opened.
func (g *Gateway) samlKey() pki.Credential { return g.samlKeys.keys.Load().Signing }

// signing returns the identity provider with the key that signs now.
func (f *samlFace) signing() saml.IdP { return f.signingWith(f.samlKeys.keys.Load()) }

func (f *samlFace) signingWith(keys *signingKeys) saml.IdP {
	idp := f.idp
	idp.Signer = keys.signer
	return idp
}
