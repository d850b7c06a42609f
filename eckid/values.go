package eckid

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

type (
	// An HPGN is the first-level hash of a PGN: 64 hexadecimal digits.
	HPGN string
	// A Stampseudonym stands for a pupil between a school and the service only.
	Stampseudonym string
	// An ID is an ECK iD. It survives a change of school within the sector.
	ID string
	// A BatchID names a batch that was submitted.
	BatchID string
	// A Chain is the id of a group of parties that share an ECK iD.
	Chain string
	// A Sector is the id of a kind of education.
	Sector string
)

// The standard chain and sectors. [Client.Chains] and [Client.Sectors] list
// what a service offers.
const (
	ChainECK  Chain  = eck.ChainECK  // learning materials
	SectorPO  Sector = eck.SectorPO  // primary education
	SectorVO  Sector = eck.SectorVO  // secondary education
	SectorMBO Sector = eck.SectorMBO // vocational education
)

// The limits of a production service, for each school.
const (
	MaxBatch          = eck.MaxBatch
	BatchesPerDay     = eck.BatchesPerDay // of both kinds together, in any 24 hours
	RetrievalInterval = eck.RetrievalInterval
)

const redacted = "[redacted]"

// Format prints "[redacted]" for every verb.
func (PGN) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// Format prints "[redacted]" for every verb.
func (HPGN) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// Format prints "[redacted]" for every verb.
func (Stampseudonym) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// Format prints "[redacted]" for every verb.
func (ID) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue logs "[redacted]".
func (PGN) LogValue() slog.Value { return slog.StringValue(redacted) }

// LogValue logs "[redacted]".
func (HPGN) LogValue() slog.Value { return slog.StringValue(redacted) }

// LogValue logs "[redacted]".
func (Stampseudonym) LogValue() slog.Value { return slog.StringValue(redacted) }

// LogValue logs "[redacted]".
func (ID) LogValue() slog.Value { return slog.StringValue(redacted) }
