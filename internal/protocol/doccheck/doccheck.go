// Package doccheck is the server's half of the one-time check of an identity
// document: PACE, Passive Authentication and Active Authentication, through a
// client that only relays.
//
// The client first names the type of card that it holds. The server looks up the
// person's documents of that type only, and calls [Checker.Begin]. From then on
// it hands each response to [Checker.Next] and gets the next command, until the
// session is verified or refused. No photo is read and no PIN is used.
//
// The package keeps no state. A [Session] marshals as JSON; it holds channel
// keys and document data, so store it encrypted, briefly, and in a way that lets
// only one caller take each step. A finished session keeps the type and number
// of the document and nothing else.
package doccheck

import (
	"context"
	"crypto"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

// MaxDocuments is the most documents that one check tries.
const MaxDocuments = 8

// Calls is one check as its client sees it. An error that is a [pca.Refusal]
// must reach the client as one.
type Calls interface {
	Begin(ctx context.Context, request BeginRequest) (Step, error)
	Next(ctx context.Context, request NextRequest) (Step, error)
}

// BeginRequest names the card on the reader.
type BeginRequest struct {
	Type pca.DocumentType `json:"type"`
}

// NextRequest carries the card's response to the last command.
type NextRequest struct {
	Response []byte `json:"response"`
}

// Step is the next command for the card, or the end of a check that passed.
type Step struct {
	Command []byte `json:"command,omitempty"`
	Done    bool   `json:"done,omitempty"`
}

// Checker is a server's settings. It is safe for concurrent use.
type Checker struct {
	Issuers map[pca.DocumentType]passive.Trust
	Now     func() time.Time // time.Now if nil
	Rand    io.Reader        // crypto/rand if nil
}

// Verified names a document that passed.
type Verified struct {
	redacted.Value
	Type   pca.DocumentType `json:"type"`
	Number string           `json:"number"`
}

// Session is a check in flight or finished.
type Session struct {
	redacted.Value
	Verified *Verified  `json:"verified,omitempty"`
	Refused  pca.Reason `json:"refused,omitempty"`
	Progress *progress  `json:"progress,omitempty"`
}

type progress struct {
	Stage     stage           `json:"stage"`     // what the last command was for
	Documents []mrtd.Document `json:"documents"` // the first is being tried
	PACE      *pace.Initiator `json:"pace,omitempty"`
	Channel   *sm.Channel     `json:"channel,omitempty"`
	Reading   bool            `json:"reading,omitempty"` // the stage's file is selected
	File      apdu.Download   `json:"file,omitempty"`
	Listed    []passive.Group `json:"listed,omitempty"`
	Digests   passive.Digests `json:"digests,omitzero"`
	Key       curve.Point     `json:"key,omitempty"`
	Hash      crypto.Hash     `json:"hash,omitempty"`
	Challenge []byte          `json:"challenge,omitempty"`
}

// Begin starts a check that passes for any one of these documents, which must
// be of one type. Leave out those that have expired or were withdrawn.
func (c *Checker) Begin(documents []mrtd.Document) (Session, Step, error) {
	if len(documents) == 0 {
		return Session{Refused: pca.WrongDocument}, Step{}, pca.Refuse(pca.WrongDocument, "no document of this type is registered")
	}
	if len(documents) > MaxDocuments {
		return Session{}, Step{}, fmt.Errorf("a check tries at most %d documents, not %d", MaxDocuments, len(documents))
	}
	for _, document := range documents {
		if err := document.Validate(); err != nil {
			return Session{}, Step{}, fmt.Errorf("registered document: %w", err)
		}
		if document.Type != documents[0].Type {
			return Session{}, Step{}, errors.New("the documents of one check must be of one type")
		}
	}
	p := &progress{Stage: selectingRoot, Documents: slices.Clone(documents), Hash: mrtd.DefaultHash}
	profile, err := documents[0].Type.Profile()
	if err != nil {
		return Session{}, Step{}, err
	}
	command, err := profile.SelectRoot.Encode()
	return Session{Progress: p}, Step{Command: command}, err
}

// Next takes the card's response and changes the session, also when it refuses.
// A refusal is final.
func (c *Checker) Next(s *Session, request NextRequest) (Step, error) {
	p := s.Progress
	if p == nil || len(p.Documents) == 0 {
		return Step{}, pca.Refuse(pca.OutOfOrder, "the check is over or has not begun")
	}
	r := run{progress: p, trust: c.Issuers[p.Documents[0].Type], now: time.Now(), rand: rand.Reader}
	if c.Now != nil {
		r.now = c.Now()
	}
	if c.Rand != nil {
		r.rand = c.Rand
	}
	command, err := r.exchange(request.Response)
	switch {
	case err != nil:
		refusal := pca.AsRefusal(err, pca.CardFault)
		*s = Session{Refused: refusal.Reason}
		return Step{}, refusal
	case p.Stage == passed:
		*s = Session{Verified: &Verified{Type: p.Documents[0].Type, Number: p.Documents[0].Number}}
		return Step{Done: true}, nil
	}
	return Step{Command: command}, nil
}
