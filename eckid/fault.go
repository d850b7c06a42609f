package eckid

import "github.com/sluier-eid/sluier/internal/protocol/eck"

// A Fault is a refusal by the service.
type Fault struct {
	Name   FaultName // possibly one that this package does not list
	Reason string
}

func (f *Fault) Error() string { return string(f.Name) + ": " + f.Reason }

// Unwrap returns the name, for [errors.Is].
func (f *Fault) Unwrap() error { return f.Name }

// A FaultName is a kind of [Fault].
type FaultName string

func (n FaultName) Error() string { return string(n) }

// The faults.
const (
	ErrNotAllowedCaller       = FaultName(eck.NotAllowedCaller) // the supplier or the school
	ErrInvalidRequest         = FaultName(eck.InvalidRequest)
	ErrInvalidHPGN            = FaultName(eck.InvalidHPGN)
	ErrBlockedHPGN            = FaultName(eck.BlockedHPGN) // it has been replaced
	ErrInvalidStampseudonym   = FaultName(eck.InvalidStampseudonym)
	ErrInvalidChain           = FaultName(eck.InvalidChain)
	ErrInvalidSector          = FaultName(eck.InvalidSector)
	ErrInvalidSubstitution    = FaultName(eck.InvalidSubstitution)
	ErrInvalidBatch           = FaultName(eck.InvalidBatch)
	ErrInvalidBatchIdentifier = FaultName(eck.InvalidBatchIdentifier)
	ErrDailyLimitExceeded     = FaultName(eck.DailyLimitExceeded)
	ErrNotFinished            = FaultName(eck.NotFinished)      // retrieve again in a moment
	ErrTemporaryBlocked       = FaultName(eck.TemporaryBlocked) // retrieve again after [RetrievalInterval]
	ErrAlreadyRetrieved       = FaultName(eck.ContentAlreadyRetrieved)
	ErrContentRemoved         = FaultName(eck.ContentRemoved)
	ErrHashOperation          = FaultName(eck.HashOperation)
	ErrInternal               = FaultName(eck.InternalError)
)
