package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// EckID is the service desk's side of the schools' number service. It audits
// each change under the Actor of its message. Bad input wraps [ErrInvalid].
type EckID interface {
	// Suppliers lists the makers of school software, by name.
	Suppliers(ctx context.Context, _ struct{}) ([]EckSupplier, error)
	// SetSupplier adds a supplier, or changes the one with that OIN.
	SetSupplier(ctx context.Context, change EckSupplierChange) error

	// Boards lists a page of school boards, by number.
	Boards(ctx context.Context, query EckBoardQuery) (EckBoardPage, error)
	// SetTerms gives [ErrNotFound] for a board that was never imported.
	SetTerms(ctx context.Context, change EckTermsChange) error

	// Concepts lists the chains or the sectors, withdrawn ones included.
	Concepts(ctx context.Context, kind EckConceptKind) ([]EckConcept, error)
	// SetConcept adds a chain or sector, or changes the one with that id. The
	// last of its kind cannot be withdrawn.
	SetConcept(ctx context.Context, change EckConceptChange) error

	// Excesses lists the latest 500 exceeded limits and alerts, newest first.
	Excesses(ctx context.Context, _ struct{}) ([]EckExcess, error)
	// Lift starts the count of one limit afresh. It gives [ErrNotFound] unless
	// that limit is listed as exceeded.
	Lift(ctx context.Context, lift EckLift) error

	// Qualification gives [ErrNotFound] for an unknown supplier, and
	// [ErrNotAllowed] in production, where no tests are run.
	Qualification(ctx context.Context, supplier eck.OIN) (EckQualification, error)
}

// An EckEnvironment has its own keys, lists and form of identifiers.
type EckEnvironment string

// The environments.
const (
	EckInProduction    EckEnvironment = "production"
	EckInQualification EckEnvironment = "qualification"
	EckInSandbox       EckEnvironment = "sandbox"
)

// An EckSupplier may call this environment while it is qualified for it.
type EckSupplier struct {
	OIN       eck.OIN `json:"oin"`
	Name      string  `json:"name"`
	Qualified bool    `json:"qualified"`
}

// An EckSupplierChange is the message of [EckID.SetSupplier].
type EckSupplierChange struct {
	Actor    string      `json:"actor"`
	Supplier EckSupplier `json:"supplier"`
}

// An EckBoardQuery finds boards by number, by a school's BRIN, or by a part of
// the board's or a school's name. The zero value finds all.
type EckBoardQuery struct {
	Text  string    `json:"text,omitempty"`
	After eck.Board `json:"after,omitempty"`
}

// An EckBoardPage has up to 50 boards.
type EckBoardPage struct {
	Boards []EckBoard `json:"boards"`
	Next   eck.Board  `json:"next,omitempty"` // the After of the next page, if there is one
}

// An EckBoard accepts the terms of use for all its schools.
type EckBoard struct {
	Number        eck.Board   `json:"number"`
	Name          string      `json:"name,omitempty"` // empty if it was in no file of boards
	TermsAccepted time.Time   `json:"terms_accepted,omitzero"`
	Schools       []EckSchool `json:"schools,omitempty"`
}

// An EckSchool is a school in DUO's register.
type EckSchool struct {
	BRIN eck.BRIN `json:"brin"`
	Name string   `json:"name"`
}

// An EckTermsChange is the message of [EckID.SetTerms].
type EckTermsChange struct {
	Actor    string    `json:"actor"`
	Board    eck.Board `json:"board"`
	Accepted bool      `json:"accepted"`
}

// EckConceptKind tells a chain from a sector.
type EckConceptKind string

// The kinds of concept.
const (
	EckChain  EckConceptKind = "chain"
	EckSector EckConceptKind = "sector"
)

// An EckConcept is a chain or a sector. A pupil has an ECK iD for each pair of them.
type EckConcept struct {
	Kind        EckConceptKind `json:"kind"`
	ID          string         `json:"id"` // [eck.Vocabulary] and a UUID; a change may give the UUID alone
	Name        string         `json:"name"`
	Description string         `json:"description"`
	Withdrawn   bool           `json:"withdrawn,omitempty"`
	LastEdited  time.Time      `json:"last_edited,omitzero"` // ignored in a change
}

// An EckConceptChange is the message of [EckID.SetConcept].
type EckConceptChange struct {
	Actor   string     `json:"actor"`
	Concept EckConcept `json:"concept"`
}

// An EckLimit stands in the way of building a table from PGN to pseudonym.
type EckLimit string

// The limits. The two volumes, of single requests, raise an alert and block nothing.
const (
	EckBatchSize      EckLimit = "batch-size"
	EckBatchesPerDay  EckLimit = "batches-per-day"
	EckRetrievalRate  EckLimit = "retrieval-rate"
	EckSchoolVolume   EckLimit = "school-volume"
	EckSupplierVolume EckLimit = "supplier-volume"
)

// An EckExcess is one limit that a school, or for [EckSupplierVolume] a
// supplier, went over since it was last lifted.
type EckExcess struct {
	Limit    EckLimit  `json:"limit"`
	Subject  string    `json:"subject"` // the BRIN, or the supplier's OIN
	Name     string    `json:"name"`    // of the subject
	Board    eck.Board `json:"board,omitempty"`
	Supplier eck.OIN   `json:"supplier"` // that sent the last request
	Times    int       `json:"times"`
	First    time.Time `json:"first"`
	Last     time.Time `json:"last"`
	Lifted   time.Time `json:"lifted,omitzero"`
}

// An EckLift names an [EckExcess].
type EckLift struct {
	Actor   string   `json:"actor"`
	Limit   EckLimit `json:"limit"`
	Subject string   `json:"subject"`
}

// An EckQualification says how far a supplier is with the standard test set.
type EckQualification struct {
	Supplier    EckSupplier    `json:"supplier"`
	Environment EckEnvironment `json:"environment"`
	Cases       []EckTestCase  `json:"cases"`
	// Passed is never true in a sandbox, where the report is for practice.
	Passed bool `json:"passed"`
}

// An EckTestCase is an operation with the outcome that it should have.
type EckTestCase struct {
	Operation   eck.Operation `json:"operation"`
	Fault       eck.FaultName `json:"fault,omitempty"`
	Description string        `json:"description"`        // in English
	Exercised   time.Time     `json:"exercised,omitzero"` // the first time
}
