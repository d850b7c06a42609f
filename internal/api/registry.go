package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

// Registry is the register of persons (BRP), which alone knows where they live.
type Registry interface {
	// SendLetter returns once the letter is durable in the registry's outbox.
	// It gives [ErrNotFound] for someone who is not registered, [ErrNotAllowed]
	// for someone who has died, and [ErrInvalid]; no retry mends those.
	SendLetter(ctx context.Context, letter Letter) error
}

// A Person is named to the registry by a compartment that may know the BSN, or
// by a VI from one that may not.
type Person struct {
	BSN polymorph.BSN      `json:"bsn,omitzero"`
	VI  *polymorph.Message `json:"vi,omitempty"`
}

// A Letter goes to a person's registered address. The sender writes the text;
// the registry adds the address and the salutation.
type Letter struct {
	ID         string         `json:"id"` // makes a retry harmless
	To         Person         `json:"to"`
	Language   pages.Language `json:"language"`
	Subject    string         `json:"subject"`
	Paragraphs []string       `json:"paragraphs"`
	Codes      []LetterCode   `json:"codes,omitempty"` // set apart, after the first paragraph
}

// A LetterCode is a secret that a letter brings.
type LetterCode struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Applicants is the registry as the compartment of accounts sees it: it learns
// whether someone may have an account, and nothing about them.
type Applicants interface {
	// CheckApplicant compares a form with the register, and limits guessing per
	// BSN and per postal address. How often a person may apply, and what their
	// present account allows, is for the caller to judge.
	CheckApplicant(ctx context.Context, applicant Applicant) (Admission, error)
	// Deaths returns the next notices, oldest first, and none when the caller is
	// up to date. The caller stores the last Position with what it changed.
	Deaths(ctx context.Context, query DeathQuery) ([]Death, error)
}

// An Applicant is what someone says of themselves. It prints as redacted.
type Applicant struct {
	redacted.Value `json:"-"`

	BSN         polymorph.BSN    `json:"bsn"`
	Born        person.BirthDate `json:"born"`
	Postcode    person.Postcode  `json:"postcode"`
	HouseNumber int              `json:"house_number"`
	Addition    string           `json:"addition,omitempty"` // case, spaces and punctuation do not count
}

// A Verdict is the registry's answer to an applicant.
type Verdict string

// The verdicts.
const (
	ApplicantAdmitted Verdict = "admitted"
	// ApplicantMismatch is also the answer for a BSN that is not registered.
	ApplicantMismatch Verdict = "mismatch"
	// ApplicantRefused is for someone who has died, has opted out, or whose
	// address is under investigation. The service desk can tell them which.
	ApplicantRefused Verdict = "refused"
	// ApplicantBlocked follows too many failures. Nothing was compared.
	ApplicantBlocked Verdict = "blocked"
)

// An Admission answers an [Applicant].
type Admission struct {
	Verdict Verdict            `json:"verdict"`
	PIP     *polymorph.Message `json:"pip,omitempty"`  // if admitted; signed by activation
	Until   time.Time          `json:"until,omitzero"` // if blocked
}

// A DeathQuery asks for the notices after a position, which is 0 at first.
type DeathQuery struct {
	After int64 `json:"after"`
}

// A Death is a notice. It has no date, which would help to name the person.
type Death struct {
	Position int64              `json:"position"`
	Subject  *polymorph.Message `json:"subject"` // a DEP for [AccountsParty]
	// Retracted says that an earlier notice for this person was a mistake.
	Retracted bool `json:"retracted,omitempty"`
}
