package api

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/polymorph"
)

// Keys is the key authority. It can open any message, so it is never shown one.
type Keys interface {
	// Recognise admits a party, or changes its name and authorisation. A party
	// that was known before keeps its key version, and so its pseudonyms.
	Recognise(ctx context.Context, party Party) (Party, error)
	// Withdraw ends a party's recognition.
	Withdraw(ctx context.Context, oin polymorph.OIN) error
	// Parties lists the recognised parties.
	Parties(ctx context.Context) ([]Party, error)

	// KeySet returns the scheme key set of new PIPs and of the scheme's own parties.
	KeySet(ctx context.Context) (int, error)
	// AnnounceKeys adds a new version to a party's keys, unless one is waiting.
	AnnounceKeys(ctx context.Context, oin polymorph.OIN) (Renewal, error)
	// SwitchKeys has values made for another version of the keys that a party is issued.
	SwitchKeys(ctx context.Context, to polymorph.Party) error

	// RecipientKeys issues a recognised party's key files, one after another,
	// with Y and Z: those of its present version and of the versions around it.
	// There is an identity key only if it may learn the BSN.
	RecipientKeys(ctx context.Context, oin polymorph.OIN) (Secret, error)
	// ActivationKeys issues a [polymorph.ActivationKeys] for each scheme key set in
	// use, for [keyset.Bundles]. So do the methods for transformers and the issuer.
	ActivationKeys(ctx context.Context) (Secret, error)
	// DirectKeys issues activation's [polymorph.DirectKeys] for a recognised party.
	DirectKeys(ctx context.Context, oin polymorph.OIN) (Secret, error)
	// TransformerKeys issues a [polymorph.Transformer].
	TransformerKeys(ctx context.Context) (Secret, error)
	// OutsideTransformerKeys issues the [polymorph.Transformer] for the PIPs of
	// an authentication provider that is not one of the scheme's own parties.
	OutsideTransformerKeys(ctx context.Context, provider polymorph.Party) (Secret, error)
	// IssuerKeys issues a [polymorph.CardIssuer].
	IssuerKeys(ctx context.Context) (Secret, error)
}

// A Renewal is the next version of a party's keys.
type Renewal struct {
	OIN        polymorph.OIN `json:"oin"`
	KeyVersion int           `json:"key_version"`
	KeySet     int           `json:"key_set"`
	// ClosingKey is the version of the one key that stays, and keeps its pseudonyms the same.
	ClosingKey int `json:"closing_key"`
}

// KeyVersionOn returns a day as a key version.
func KeyVersionOn(t time.Time) int {
	year, month, day := t.UTC().Date()
	return year*10000 + int(month)*100 + day
}

// KeyHolder is the gateway, which decrypts for some providers.
type KeyHolder interface {
	// HoldKeys replaces the keys that it holds for a party's providers, if any.
	HoldKeys(ctx context.Context, keys PartyKeys) error
}

// PartyKeys are a party's key files.
type PartyKeys struct {
	OIN   polymorph.OIN `json:"oin"`
	Files Secret        `json:"files"`
}

// Unopened makes a failure to decrypt a refusal, unless another try may succeed.
func Unopened(err error) error {
	if errors.Is(err, keyset.ErrNotFetched) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrInvalid, err)
}

// Activation is the one place where a BSN becomes polymorphic.
type Activation interface {
	// Activate returns a person's signed PIP, to put in a means.
	Activate(ctx context.Context, order ActivationOrder) (*polymorph.Message, error)
	// Direct returns a person's DEP for a recognised party.
	Direct(ctx context.Context, order DirectOrder) (*polymorph.Message, error)
	// SchemeKeys returns the public keys Y, Z and U of every set in use.
	SchemeKeys(ctx context.Context) (*polymorph.SchemeKeys, error)
}

// An ActivationOrder asks for a PIP.
type ActivationOrder struct {
	BSN polymorph.BSN `json:"bsn"`
	// Verifiable adds the proof that a card issuer checks.
	Verifiable bool `json:"verifiable,omitempty"`
	// Outside is the authentication provider that the PIP is for, if that is
	// not the gateway. Such a PIP is of no use in a login here.
	Outside polymorph.Party `json:"outside,omitzero"`
}

// A DirectOrder asks for a DEP.
type DirectOrder struct {
	BSN       polymorph.BSN `json:"bsn"`
	Recipient polymorph.OIN `json:"recipient"`
}

// Transformer turns a PIP into values that only their recipients can open.
type Transformer interface {
	// Transform returns one message for each order. It gives [ErrNotAllowed]
	// for a party that is not recognised, and for a VI to one that is not
	// authorised for the BSN.
	Transform(ctx context.Context, t Transformation) ([]*polymorph.Message, error)
}

// A Transformation is a PIP and what to make of it.
type Transformation struct {
	PIP    polymorph.PIP `json:"pip"`
	Orders []Order       `json:"orders"`
	// Outside is whose PIP it is, if not the gateway's. Of the scheme's own
	// parties only inspection can then be a recipient, and only of a VP.
	Outside polymorph.Party `json:"outside,omitzero"`
}

// An Order asks for one VI or VP.
type Order struct {
	Kind      polymorph.Kind `json:"kind"`
	Recipient polymorph.OIN  `json:"recipient"`
	// Nonce is signed with the value, for a recipient that wants it fresh.
	Nonce string `json:"nonce,omitempty"`
}

// VP orders a party's encrypted pseudonym.
func (p Party) VP() Order { return Order{Kind: polymorph.KindVP, Recipient: p.OIN} }

// VI orders a party's encrypted identity.
func (p Party) VI() Order { return Order{Kind: polymorph.KindVI, Recipient: p.OIN} }
