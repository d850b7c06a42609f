// Package eck is the wire format of the Nummervoorziening, the service that
// gives pupils their ECK iD: SOAP 1.1 with WS-Addressing, as Edukoppeling has it.
//
// A client sends [Request.Marshal] and reads the answer with [ParseResponse]. A
// server reads with [ParseRequest], and answers with [Response.Marshal] or
// [Fault.Marshal]. [WSDL] describes the same to other software.
//
// Values pass through unchecked, because a malformed one has a fault of its own.
package eck

import (
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// Path is where the service is found.
const Path = "/eck/ws/201703"

// MaxMessage is the size of the largest message: five times a full batch.
const MaxMessage = 16 << 20

// The limits that keep a school from building a table from PGN to pseudonym.
const (
	MaxBatch          = 20_000
	BatchesPerDay     = 3
	RetrievalInterval = 15 * time.Minute
)

var ns = xmlsec.Namespace{Prefix: "eck", URI: "http://ketenid.nl/eck/schemas/v1_0"}

// An Operation is one of the nine calls.
type Operation string

// The operations.
const (
	Ping                     Operation = "ping"
	RetrieveStampseudonym    Operation = "retrieveStampseudonym"
	RetrieveEckID            Operation = "retrieveEckId"
	ReplaceStampseudonym     Operation = "replaceStampseudonym"
	SubmitStampseudonymBatch Operation = "submitStampseudonymBatch"
	SubmitEckIDBatch         Operation = "submitEckIdBatch"
	RetrieveBatch            Operation = "retrieveBatch"
	RetrieveChains           Operation = "retrieveChains"
	RetrieveSectors          Operation = "retrieveSectors"
)

// Action is the operation's SOAPAction and wsa:Action.
func (o Operation) Action() string { return ns.URI + "/" + string(o) }

// A shape names the elements of an operation's messages.
type shape struct {
	List, Item string   // of a submitted batch: the repeated element, and the value in it
	Fields     []string // the other children of the request, in order
	Answer     string   // the response element
	Value      string   // its only child, if that is text
	Concept    string   // its repeated child, if that is a chain or sector
}

var shapes = map[Operation]shape{
	Ping:                  {Answer: "pingResponse"},
	RetrieveStampseudonym: {Fields: []string{"hpgn"}, Answer: "retrieveStampseudonymResponse", Value: "stampseudonym"},
	RetrieveEckID:         {Fields: []string{"stampseudonym", "chainId", "sectorId"}, Answer: "retrieveEckIdResponse", Value: "eckId"},
	ReplaceStampseudonym:  {Fields: []string{"hpgnOld", "hpgnNew", effectiveDate}, Answer: "replaceStampseudonymResponse", Value: "stampseudonym"},
	SubmitStampseudonymBatch: {List: "hpgnList", Item: "hPgn",
		Answer: "submitBatchResponse", Value: "batchIdentifier"},
	SubmitEckIDBatch: {List: "stampseudonymList", Item: "stampseudonym", Fields: []string{"chainId", "sectorId"},
		Answer: "submitBatchResponse", Value: "batchIdentifier"},
	RetrieveBatch:   {Fields: []string{"batchIdentifier"}, Answer: "retrieveBatchResponse"},
	RetrieveChains:  {Answer: "retrieveChainsResponse", Concept: "chain"},
	RetrieveSectors: {Answer: "retrieveSectorsResponse", Concept: "sector"},
}

// effectiveDate is the one optional field.
const effectiveDate = "effectiveDate"
