package api

import (
	"context"

	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/polymorph"
)

// DocumentCheck reads the chip of a person's identity document, on the side
// that may know its number and dates. Accounts passes commands and responses
// that it cannot read, and holds a state that it cannot open.
type DocumentCheck interface {
	// BeginCheck looks up the person's documents of one type, and no others.
	BeginCheck(ctx context.Context, start CheckStart) (CheckStep, error)
	// ContinueCheck takes the chip's response. The caller sends each state once.
	ContinueCheck(ctx context.Context, turn CheckTurn) (CheckStep, error)
}

// A CheckStart says whose document is on the reader, and of what type.
type CheckStart struct {
	VI   *polymorph.Message `json:"vi"` // for [IssuerParty], which has the documents
	Type pca.DocumentType   `json:"type"`
}

// A CheckTurn is the chip's response to the command that came with a state.
type CheckTurn struct {
	State    Secret `json:"state"`
	Response []byte `json:"response"`
}

// A CheckStep is a command with its state, or the end: done or refused.
type CheckStep struct {
	doccheck.Step
	State   Secret     `json:"state,omitempty"`
	Refused pca.Reason `json:"refused,omitempty"`
}
