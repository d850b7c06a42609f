package api

import (
	"context"

	"github.com/sluier-eid/sluier/polymorph"
)

// ProviderDesk is the catalogue as the office sees it: admitting or removing a
// provider also brings its party's standing at the key authority into line.
type ProviderDesk interface {
	Providers(ctx context.Context) ([]Provider, error)
	// Vet returns the provider that Admit would make, or why it would not.
	Vet(ctx context.Context, r Registration) (Provider, error)
	// Admit hands out no keys: [KeyDesk] does.
	Admit(ctx context.Context, r Registration) error
	Switch(ctx context.Context, s ProviderSwitch) error
	Dismiss(ctx context.Context, p Provider) error
}

// KeyDesk is the key authority as the office sees it. The scheme's own parties
// are not listed, and are [ErrNotAllowed].
type KeyDesk interface {
	Parties(ctx context.Context) ([]Party, error)
	// KeyFiles issues a party's key files and the scheme's public keys, one after another.
	KeyFiles(ctx context.Context, oin polymorph.OIN) (Secret, error)
	Withdraw(ctx context.Context, oin polymorph.OIN) error
}

// DirectEncrypter is activation as the office sees it. It can name a person to
// a compartment, and cannot make the PIP that it takes to log in as them.
type DirectEncrypter interface {
	Direct(ctx context.Context, order DirectOrder) (*polymorph.Message, error)
}

// MeansRegister is inspection as the office sees it.
type MeansRegister interface {
	Means(ctx context.Context, subject *polymorph.Message) ([]MeansRecord, error)
}

// CardCounter is the issuer as the staff at its counter see it.
type CardCounter interface {
	// TakeApplication records an application by someone who stands at the counter.
	TakeApplication(ctx context.Context, a CounterApplication) (Card, error)
	// MakeCard personalises the card of an application, once. Its Step is not used.
	MakeCard(ctx context.Context, order CardOrder) (MadeCard, error)
}

// A CounterApplication asks for a card.
type CounterApplication struct {
	Actor    string        `json:"actor"` // who saw the applicant
	Evidence string        `json:"evidence"`
	BSN      polymorph.BSN `json:"bsn"`
	Born     string        `json:"born,omitempty"` // YYYY-MM-DD, with 00 for an unknown month or day
	Means    Means         `json:"means"`
	Language string        `json:"language"` // of the letters
}

// A MadeCard is a software card, of which the issuer keeps no copy.
type MadeCard struct {
	CAN  Secret `json:"can"`
	File Secret `json:"file"`
}
