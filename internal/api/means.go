package api

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Means is a kind of thing that a citizen logs in with.
type Means string

// The kinds of means.
const (
	MeansPassword     Means = "password"
	MeansSMS          Means = "sms"    // with the password
	MeansTAN          Means = "tan"    // with the password
	MeansDevice       Means = "device" // with the password
	MeansApp          Means = "app"
	MeansLicence      Means = "licence"
	MeansIdentityCard Means = "identity-card"
	MeansStandIn      Means = "stand-in" // the sandbox's login without pages
)

var meansLevels = map[Means][]assurance.Level{
	MeansPassword:     {assurance.Basis},
	MeansSMS:          {assurance.Midden},
	MeansTAN:          {assurance.Midden},
	MeansDevice:       {assurance.Midden},
	MeansApp:          {assurance.Midden, assurance.Substantieel},
	MeansLicence:      {assurance.Hoog},
	MeansIdentityCard: {assurance.Hoog},
}

// Levels returns the levels that a login with this means can have.
func (m Means) Levels() []assurance.Level { return meansLevels[m] }

// IsCard reports whether the means is a card, whose status must be checked.
func (m Means) IsCard() bool { return m == MeansLicence || m == MeansIdentityCard }

// A Proof is what every means ends in.
type Proof struct {
	PIP   polymorph.PIP   `json:"pip"` // freshly randomised
	Level assurance.Level `json:"level"`
	Means Means           `json:"means"`
	// Sequence tells a person's cards apart.
	Sequence CardSequence `json:"sequence,omitempty"`
}

// A CardSequence is the number by which a chip says which of its holder's
// cards it is. It is not the document number.
type CardSequence string

// Tickets is the gateway as a means sees it. The gateway sends the browser to
// a means with a ticket in the query parameter "ticket". The means may pass the
// ticket along in its URLs and cookies, but never stores it.
//
// Both methods give [ErrNotFound] for a ticket that is unknown, used or expired.
type Tickets interface {
	// Demand tells what the login asks for, and nothing about who asks.
	Demand(ctx context.Context, ticket token.Token) (Demand, error)
	// Redeem uses the ticket up. The means sends the browser that it dealt
	// with to the URL, which works only in the browser that began the login.
	Redeem(ctx context.Context, r Redemption) (url string, err error)
}

// A Demand is what a means learns about a login.
type Demand struct {
	Level assurance.Level `json:"level"` // the minimum
	Door  DoorName        `json:"door"`  // what the citizen chose
}

// A DoorName names one of the choices on the gateway's page.
type DoorName string

// The choices.
const (
	DoorPassword  DoorName = "password"
	DoorTwoFactor DoorName = "two-factor"
	DoorApp       DoorName = "app"
	DoorCard      DoorName = "card"
)

// A Redemption ends a means' part in a login.
type Redemption struct {
	Ticket token.Token `json:"ticket"`
	Ending Ending      `json:"ending"`
	Proof  Proof       `json:"proof,omitzero"` // with Proven
}

// An Ending is how a login, or a means' part in it, ended.
type Ending string

// The endings.
const (
	Proven      Ending = "proven"
	Cancelled   Ending = "cancelled"     // by the citizen
	Failed      Ending = "failed"        // for good: the provider is told
	LevelTooLow Ending = "level-too-low" // the citizen has no means of the level
	OtherMeans  Ending = "other-means"   // the citizen wants to choose again
)
