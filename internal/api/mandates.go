package api

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// GrantingService is the portal's service for granting a mandate. Only at a
// login for it does the gateway call [Representation.Entrust].
const GrantingService = "0b6d5c52-7d0e-4f0a-8a53-5c1e00000002"

// OwnMandates is mandates as the portal sees it. A subject is a VP for mandates.
type OwnMandates interface {
	// Mandates lists those that a person gave or accepted, newest first.
	Mandates(ctx context.Context, subject *polymorph.Message) ([]Mandate, error)
	// VetGrant says what Grant would refuse, so that the citizen hears it before
	// logging in again.
	VetGrant(ctx context.Context, grant MandateGrant) error
	// Grant returns the code with which the other accepts. Its subject must be
	// the very VP of a recent login for [GrantingService], and counts once.
	Grant(ctx context.Context, grant MandateGrant) (MandateOffer, error)
	// VetAcceptance returns the mandate that Accept would give. Both count wrong codes.
	VetAcceptance(ctx context.Context, acceptance MandateAcceptance) (Mandate, error)
	// Accept uses the code up.
	Accept(ctx context.Context, acceptance MandateAcceptance) error
	// Withdraw ends a mandate, for either party. Anyone else gets [ErrNotFound].
	Withdraw(ctx context.Context, which MandateChoice) error
}

// Representation is mandates as the gateway sees it.
type Representation interface {
	// Entrust hands over the PIP that a grant will need, past the portal.
	Entrust(ctx context.Context, e Entrustment) error
	// Principals lists whom a person can act for in a login.
	Principals(ctx context.Context, login MandateLogin) ([]Principal, error)
	// Exercise returns once the use is durable, also in the audit log. It gives
	// [ErrNotFound] unless Principals would list the mandate at this moment.
	Exercise(ctx context.Context, use MandateUse) (Represented, error)
}

// MandateCatalogue is the gateway as the portal's form for a mandate sees it.
type MandateCatalogue interface {
	// MandateServices lists, by name, the services that take representatives.
	MandateServices(ctx context.Context) ([]MandateService, error)
}

// What mandates refuses a citizen.
const (
	ErrMandateLabel  Error = "a name has 1 to 40 printable characters, and no BSN"
	ErrMandatePeriod Error = "the period is over, too long or too far ahead, or ends before it begins"
	ErrMandateLimit  Error = "this person has too many mandates"
	ErrMandateLogin  Error = "granting takes a fresh login at the service's level"
	ErrMandateCode   Error = "the code is wrong, used or expired"
	ErrMandateTries  Error = "too many wrong codes"
	ErrMandateOwn    Error = "no one can be their own representative"
)

// A MandateServiceID stands for one service of one provider.
type MandateServiceID string

// A MandateService is what a mandate can be for.
type MandateService struct {
	ID    MandateServiceID `json:"id"`
	Name  string           `json:"name"`
	Level assurance.Level  `json:"level"` // the minimum
}

// A MandateID names a mandate to its two parties. No other store holds it.
type MandateID string

// A MandateRole is someone's part in a mandate, or in a login under one.
type MandateRole string

// The roles.
const (
	RoleRepresented    MandateRole = "represented"
	RoleRepresentative MandateRole = "representative"
)

// A MandateState is where a mandate is in its life. Only an active one logs in.
type MandateState string

// The states.
const (
	MandateOffered   MandateState = "offered" // its code has yet to be used
	MandateUpcoming  MandateState = "upcoming"
	MandateActive    MandateState = "active"
	MandateWithdrawn MandateState = "withdrawn"
	MandateExpired   MandateState = "expired" // or never accepted
)

// Open reports whether the mandate can still come to be used.
func (s MandateState) Open() bool { return s != MandateWithdrawn && s != MandateExpired }

// A Mandate is as one of its parties sees it.
type Mandate struct {
	ID MandateID `json:"id"`
	// Reference is its object in the audit log.
	Reference string          `json:"reference"`
	Role      MandateRole     `json:"role"`
	Label     MandateLabel    `json:"label"`
	Service   string          `json:"service"`
	Level     assurance.Level `json:"level"` // of the login that granted it; no use is worth more
	State     MandateState    `json:"state"`
	MandatePeriod
	Granted     time.Time   `json:"granted"`
	Accepted    time.Time   `json:"accepted,omitzero"`
	Withdrawn   time.Time   `json:"withdrawn,omitzero"`
	WithdrawnBy MandateRole `json:"withdrawn_by,omitempty"`
	Uses        []time.Time `json:"uses,omitempty"` // newest first
}

// A MandatePeriod includes From and excludes Before.
type MandatePeriod struct {
	From   time.Time `json:"from"`
	Before time.Time `json:"before"`
}

// Last returns a moment on the period's last day.
func (p MandatePeriod) Last() time.Time { return p.Before.Add(-time.Millisecond) }

// A MandateLabel is what one party calls the other. No one else is shown it.
type MandateLabel string

// LogValue keeps the label out of logs.
func (MandateLabel) LogValue() slog.Value { return slog.StringValue("[label]") }

// A MandateCode prints as redacted.
type MandateCode string

// Format keeps the code out of formatted text.
func (MandateCode) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[code]") }

// LogValue keeps the code out of logs.
func (MandateCode) LogValue() slog.Value { return slog.StringValue("[code]") }

// A MandateGrant is a citizen's wish to be represented.
type MandateGrant struct {
	Subject *polymorph.Message `json:"subject,omitempty"`
	Service MandateService     `json:"service"`
	Label   MandateLabel       `json:"label"`
	MandatePeriod
}

// A MandateOffer answers a [MandateGrant].
type MandateOffer struct {
	ID      MandateID   `json:"id"`
	Code    MandateCode `json:"code"`
	Expires time.Time   `json:"expires"`
}

// A MandateAcceptance is a code as the representative typed it.
type MandateAcceptance struct {
	Subject *polymorph.Message `json:"subject,omitempty"`
	Code    MandateCode        `json:"code"`
	Label   MandateLabel       `json:"label"`
}

// A MandateChoice is one of a person's mandates.
type MandateChoice struct {
	Subject *polymorph.Message `json:"subject"`
	ID      MandateID          `json:"id"`
}

// An Entrustment is one login for [GrantingService].
type Entrustment struct {
	Subject *polymorph.Message `json:"subject"` // the VP that the portal gets too
	PIP     polymorph.PIP      `json:"pip"`     // freshly randomised
	Level   assurance.Level    `json:"level"`
}

// A MandateLogin is a login in which someone may act for another.
type MandateLogin struct {
	Subject *polymorph.Message `json:"subject"`
	Service MandateServiceID   `json:"service"`
	Level   assurance.Level    `json:"level"` // the minimum
}

// A Principal is someone who can be acted for, as their representative knows them.
type Principal struct {
	Mandate MandateID    `json:"mandate"`
	Label   MandateLabel `json:"label"`
}

// A MandateUse is the representative's choice.
type MandateUse struct {
	MandateLogin
	Mandate MandateID `json:"mandate"`
}

// Represented answers a [MandateUse].
type Represented struct {
	PIP   polymorph.PIP   `json:"pip"` // freshly randomised
	Level assurance.Level `json:"level"`
}
