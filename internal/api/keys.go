package api

import (
	"context"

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

	// RecipientKeys issues a recognised party's key files, one after another,
	// with Y and Z. There is an identity key only if it may learn the BSN.
	RecipientKeys(ctx context.Context, oin polymorph.OIN) (Secret, error)
	// ActivationKeys issues a [polymorph.ActivationKeys].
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

// Activation is the one place where a BSN becomes polymorphic.
type Activation interface {
	// Activate returns a person's signed PIP, to put in a means.
	Activate(ctx context.Context, order ActivationOrder) (*polymorph.Message, error)
	// Direct returns a person's DEP for a recognised party.
	Direct(ctx context.Context, order DirectOrder) (*polymorph.Message, error)
	// SchemeKeys returns the public keys Y, Z and U.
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
