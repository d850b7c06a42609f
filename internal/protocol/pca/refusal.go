package pca

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/passive"
)

// Step is the part that failed, as the card test reports it.
type Step string

// The steps.
const (
	StepReader      Step = "reader"
	StepCard        Step = "card"
	StepPIN         Step = "pin"
	StepCertificate Step = "certificate"
	StepServer      Step = "server"
)

// Reason says why a card operation failed. The values are stable, so that they
// can be audited and can key the translations of a page.
type Reason string

// The reasons.
const (
	NoReader     Reason = "no-reader"
	NoCard       Reason = "no-card"
	CardBusy     Reason = "card-busy"
	CardLost     Reason = "card-lost"
	SeveralCards Reason = "several-cards"

	UnsupportedCard Reason = "unsupported-card"
	CardFault       Reason = "card-fault"
	NotGenuine      Reason = "chip-not-genuine"
	Altered         Reason = "altered-apdu"
	WrongDocument   Reason = "wrong-document"

	Mistyped         Reason = "mistyped"
	WrongPIN         Reason = "wrong-pin"
	PINSuspended     Reason = "pin-suspended"
	PINBlocked       Reason = "pin-blocked"
	WrongCAN         Reason = "wrong-can"
	WrongPUK         Reason = "wrong-puk"
	PUKSuspended     Reason = "puk-suspended"
	PUKBlocked       Reason = "puk-blocked"
	NotActivated     Reason = "not-activated"
	AlreadyActivated Reason = "already-activated"
	SamePIN          Reason = "same-pin"

	ForeignIssuer   Reason = "foreign-issuer"
	BadSignature    Reason = "bad-signature"
	TerminalRefused Reason = "terminal-refused"
	NoRight         Reason = "no-right"

	LinkOver      Reason = "link-over"
	OutOfOrder    Reason = "out-of-order"
	BadMessage    Reason = "bad-message"
	UnsafeCommand Reason = "unsafe-command"
	ServerFault   Reason = "server-fault"
)

var reasons = map[Reason]struct {
	step   Step
	advice string
}{
	NoReader:     {StepReader, "no card reader was found; connect one and try again"},
	NoCard:       {StepReader, "there is no card on the reader; put it there and try again"},
	CardBusy:     {StepReader, "another program is using the card; close it and try again"},
	CardLost:     {StepReader, "contact with the card was lost; keep it still on the reader and try again"},
	SeveralCards: {StepReader, "there is more than one card; take the others away, or name the reader"},

	UnsupportedCard: {StepCard, "this card cannot be used; take a driving licence or identity card that can log in"},
	CardFault:       {StepCard, "the card gave an unexpected answer; try again, and ask its issuer if this goes on"},
	NotGenuine:      {StepCard, "the chip could not prove that it is genuine; ask the card's issuer"},
	Altered:         {StepCard, "a message to or from the card was changed or repeated on the way; start again"},
	WrongDocument:   {StepCard, "this is not a document that is registered for you; use your current one"},

	Mistyped:         {StepPIN, "that code has the wrong form and cost no try; type it again"},
	WrongPIN:         {StepPIN, "the PIN is wrong"},
	PINSuspended:     {StepPIN, "the PIN has one try left; give the CAN on the card with it to use that try"},
	PINBlocked:       {StepPIN, "the PIN is blocked; choose a new one with the PUK"},
	WrongCAN:         {StepPIN, "the CAN is wrong; it is printed on an identity card, and on a licence it is the licence number"},
	WrongPUK:         {StepPIN, "the PUK is wrong"},
	PUKSuspended:     {StepPIN, "the PUK has one try left; give the CAN on the card with it to use that try"},
	PUKBlocked:       {StepPIN, "the PUK is blocked for good; ask the issuer for a new card"},
	NotActivated:     {StepPIN, "the card still has the PIN from the letter; activate it by choosing your own"},
	AlreadyActivated: {StepPIN, "the card already has your own PIN; log in with it, or change it"},
	SamePIN:          {StepPIN, "your own PIN must differ from the one in the letter; choose another"},

	ForeignIssuer:   {StepCertificate, "the card is not from an issuer that this service trusts; use another means"},
	BadSignature:    {StepCertificate, "the card's data is not what its issuer signed; ask the issuer"},
	TerminalRefused: {StepCertificate, "the card does not accept this service's certificate; tell the service desk"},
	NoRight:         {StepCertificate, "this service has no valid right to read the card; tell the service desk"},

	LinkOver:      {StepServer, "this link has expired or was used up; start again in the browser"},
	OutOfOrder:    {StepServer, "the steps came out of order; start again"},
	BadMessage:    {StepServer, "client and server did not understand each other; update the client and start again"},
	UnsafeCommand: {StepServer, "the server sent a command that does not belong here, and it was not passed to the card; tell the service desk"},
	ServerFault:   {StepServer, "the server failed or could not be reached; try again later"},
}

// Reasons lists every reason, for a test that a page explains them all.
func Reasons() []Reason { return slices.Sorted(maps.Keys(reasons)) }

// Step returns the part that failed, or "" for a reason that does not exist.
func (r Reason) Step() Step { return reasons[r].step }

// Refusal is the error of a card operation. It holds no secret and nothing
// personal, and marshals as JSON so that it can cross from server to client.
type Refusal struct {
	Reason    Reason `json:"reason"`
	TriesLeft int    `json:"tries_left,omitempty"` // for a wrong or suspended PIN or PUK
	Detail    string `json:"detail,omitempty"`     // for an engineer, in English
	cause     error
}

// Refuse returns a refusal whose detail is formatted as by [fmt.Errorf].
func Refuse(reason Reason, format string, args ...any) *Refusal {
	cause := fmt.Errorf(format, args...)
	return &Refusal{Reason: reason, Detail: cause.Error(), cause: cause}
}

// RefuseSignature returns the refusal for a failed Passive Authentication.
func RefuseSignature(err error) *Refusal {
	if errors.Is(err, passive.ErrUntrusted) {
		return Refuse(ForeignIssuer, "%w", err)
	}
	return Refuse(BadSignature, "%w", err)
}

// AsRefusal returns the refusal in err, or else makes one with the fallback reason.
func AsRefusal(err error, fallback Reason) *Refusal {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal
	}
	return Refuse(fallback, "%w", err)
}

// ReasonOf returns the reason of the refusal in err, or "" if there is none.
func ReasonOf(err error) Reason {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Reason
	}
	return ""
}

func (r *Refusal) Error() string {
	text := "the card was refused"
	if known, ok := reasons[r.Reason]; ok {
		text = known.advice
	}
	if r.TriesLeft > Suspended {
		text += fmt.Sprintf("; %d tries are left", r.TriesLeft)
	}
	if r.Detail != "" {
		text += " (" + r.Detail + ")"
	}
	return text
}

// Unwrap returns the cause, on the side where the refusal was made.
func (r *Refusal) Unwrap() error { return r.cause }
