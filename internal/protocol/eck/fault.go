package eck

import (
	"fmt"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
)

// A FaultName is how clients tell faults apart. It travels in faultactor.
type FaultName string

// The faults.
const (
	NotAllowedCaller        FaultName = "NotAllowedCallerException"
	InvalidRequest          FaultName = "InvalidRequestException"
	InvalidHPGN             FaultName = "InvalidHPgnException"
	BlockedHPGN             FaultName = "BlockedHPgnException"
	InvalidStampseudonym    FaultName = "InvalidStampseudonymException"
	InvalidChain            FaultName = "InvalidChainIdException"
	InvalidSector           FaultName = "InvalidSectorIdException"
	InvalidSubstitution     FaultName = "InvalidSubstitutionException"
	InvalidBatch            FaultName = "InvalidBatchException"
	InvalidBatchIdentifier  FaultName = "InvalidBatchIdentifierException"
	DailyLimitExceeded      FaultName = "LimitDailyBatchSubmissionsExceededException"
	NotFinished             FaultName = "NotFinishedException"
	TemporaryBlocked        FaultName = "TemporaryBlockedException"
	ContentAlreadyRetrieved FaultName = "ContentAlreadyRetrievedException"
	ContentRemoved          FaultName = "ContentRemovedException"
	HashOperation           FaultName = "HashOperationException"
	InternalError           FaultName = "InternalErrorException"
)

// A Fault is a refusal. Its reason repeats nothing from the request.
type Fault struct {
	Name   FaultName
	Reason string
}

// Faultf returns a fault of this name.
func (n FaultName) Faultf(format string, args ...any) *Fault {
	return &Fault{n, fmt.Sprintf(format, args...)}
}

// Ours reports whether the service is to blame, and not its caller.
func (n FaultName) Ours() bool { return n == HashOperation || n == InternalError }

func (f *Fault) Error() string { return string(f.Name) + ": " + f.Reason }

// Marshal writes the fault as the answer to a request.
func (f *Fault) Marshal(request Header) []byte {
	code := soap.Client
	if f.Name.Ours() {
		code = soap.Server
	}
	code.Namespace.Prefix = "soap" // for a client that compares the code as text
	body := (&soap.Fault{Code: code, Reason: f.Reason}).Element()
	body.CreateElement("faultactor").SetText(string(f.Name))
	body.CreateElement("detail")
	return request.reply(faultAction, body)
}

func readFault(body *node) *Fault {
	var r reader // a malformed fault is a fault all the same
	name, reason := r.text(r.one(body, "", "faultactor")), r.text(r.one(body, "", "faultstring"))
	return &Fault{FaultName(fmt.Sprintf("%.100s", name)), fmt.Sprintf("%.500s", reason)}
}
