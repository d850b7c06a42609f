package terminal

import (
	"context"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

// Calls is one login as its client sees it. [Login] implements it on the server;
// a remote implementation adds the login's identifier, and must hand a
// [pca.Refusal] on as one.
//
//	licence:        Start, Info, Signature, SecureCommands, Data
//	identity card:  Start, PrepareEAC, PreparePCA, Data
//
// The largest message is below 8 kB.
type Calls interface {
	Start(ctx context.Context, request StartRequest) (StartResponse, error)

	Info(ctx context.Context, request InfoRequest) (InfoResponse, error)
	Signature(ctx context.Context, request SignatureRequest) (SignatureResponse, error)
	SecureCommands(ctx context.Context, request SecureCommandsRequest) (Commands, error)

	PrepareEAC(ctx context.Context, request PrepareEACRequest) (PrepareEACResponse, error)
	PreparePCA(ctx context.Context, request Responses) (Commands, error)

	Data(ctx context.Context, request Responses) error

	// Abort ends a login for a reason that only the client sees, such as a wrong
	// PIN. The reason is the client's word.
	Abort(ctx context.Context, request AbortRequest) error
}

// StartRequest names the card on the reader.
type StartRequest struct {
	Type pca.DocumentType `json:"type"`
}

// StartResponse holds the terminal's certificate, whose rights a licence must
// be told during PACE.
type StartResponse struct {
	Certificate cvc.Certificate `json:"certificate"`
}

// InfoRequest holds what PACE with a licence brought.
type InfoRequest struct {
	CardAccess  []byte   `json:"card_access"`
	Authorities []string `json:"authorities"`
	ChipID      []byte   `json:"chip_id"`
}

// InfoResponse holds the chain for the licence, top down and ending in the
// terminal's certificate, and the key for Chip Authentication.
type InfoResponse struct {
	Chain     []cvc.Certificate `json:"chain"`
	Ephemeral curve.Point       `json:"ephemeral"`
}

// SignatureRequest holds the licence's challenge.
type SignatureRequest struct {
	Challenge []byte `json:"challenge"`
}

// SignatureResponse holds the terminal's signature.
type SignatureResponse struct {
	Signature []byte `json:"signature"`
}

// SecureCommandsRequest holds the licence's signed file and its answer to Chip
// Authentication.
type SecureCommandsRequest struct {
	CardSecurity []byte `json:"card_security"`
	ChipAnswer   []byte `json:"chip_answer"`
}

// PrepareEACRequest holds what PACE with an identity card brought, and its files.
type PrepareEACRequest struct {
	DG14   []byte `json:"dg14"`
	SOD    []byte `json:"sod"`
	CVCA   []byte `json:"cvca"`
	ChipID []byte `json:"chip_id"`
}

// PrepareEACResponse holds the key for Chip Authentication, and the commands to
// relay after it.
type PrepareEACResponse struct {
	Ephemeral curve.Point `json:"ephemeral"`
	Commands  [][]byte    `json:"commands"`
}

// Commands are APDUs under keys that only server and chip have.
type Commands struct {
	Commands [][]byte `json:"commands"`
}

// Responses are the chip's answers to [Commands], in order. They may end early
// with one that is an error.
type Responses struct {
	Responses [][]byte `json:"responses"`
}

// AbortRequest says why the client gave up.
type AbortRequest struct {
	Reason pca.Reason `json:"reason"`
}
