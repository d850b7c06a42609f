// Package terminal is the eID server's half of a card login. The client does
// PACE and relays; only the server and the chip share the keys under which the
// polymorphic data travels.
//
// The package keeps no state, so any replica can take the next step:
//
//	login := t.Resume(session)        // or t.Begin(cvc.PIP)
//	response, err := login.Info(ctx, request)
//	store(login.Session)              // also after a refusal, and before answering
//	reading, ok := login.Reading()    // after Data
//
// A [Session] enforces the order of the calls, and with it that the terminal
// signs once. That holds only if no stored session is used twice: take it out of
// the store, or lock its row, for the length of a call. A session holds keys but
// nothing personal. Every error is a [pca.Refusal], and ends the login.
package terminal

import (
	"context"
	"crypto/rand"
	"io"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/polymorph"
)

// Terminal is a server's settings. It is safe for concurrent use.
type Terminal struct {
	Issuers    map[pca.DocumentType]Issuer
	SchemeKeys *polymorph.SchemeKeys
	Now        func() time.Time // time.Now if nil
	Rand       io.Reader        // crypto/rand if nil
}

// Issuer is what the server needs for one type of card.
type Issuer struct {
	Trust passive.Trust `json:"trust"`

	// Credentials are oldest first. A login takes the newest that is valid and
	// has the right, and keeps to it; so keep the one before for a while.
	Credentials []cvc.Credential `json:"credentials"`
}

// stage names the call that a session waits for.
type stage string

const (
	awaitStart          stage = "start"
	awaitInfo           stage = "info"
	awaitSignature      stage = "signature"
	awaitSecureCommands stage = "secure-commands"
	awaitPrepareEAC     stage = "prepare-eac"
	awaitPreparePCA     stage = "prepare-pca"
	awaitData           stage = "data"
	ended               stage = "ended"
)

var following = map[pca.DocumentType]map[stage]stage{
	pca.Licence: {
		awaitStart:          awaitInfo,
		awaitInfo:           awaitSignature,
		awaitSignature:      awaitSecureCommands,
		awaitSecureCommands: awaitData,
		awaitData:           ended,
	},
	pca.IdentityCard: {
		awaitStart:      awaitPrepareEAC,
		awaitPrepareEAC: awaitPreparePCA,
		awaitPreparePCA: awaitData,
		awaitData:       ended,
	},
}

// Session is a login between two calls. It marshals as JSON. Read Type and
// Refused, and leave the other fields to this package.
type Session struct {
	redacted.Value
	Type    pca.DocumentType `json:"type,omitempty"`
	Refused pca.Reason       `json:"refused,omitempty"` // the first reason

	Stage      stage        `json:"stage"`
	Wanted     cvc.Rights   `json:"wanted,omitempty"`
	Credential string       `json:"credential,omitempty"`
	CardAccess []byte       `json:"card_access,omitempty"`
	ChipID     []byte       `json:"chip_id,omitempty"`
	Private    curve.Scalar `json:"private,omitempty"`
	Ephemeral  curve.Point  `json:"ephemeral,omitempty"`
	Channel    sm.Channel   `json:"channel,omitzero"` // as it was before the commands in flight
	InFlight   int          `json:"in_flight,omitempty"`
}

// AboutToSign reports whether the next call is the one in which the terminal signs.
func (s Session) AboutToSign() bool { return s.Stage == awaitSignature || s.Stage == awaitPreparePCA }

// Ended reports whether the login takes no more calls.
func (s Session) Ended() bool { return s.Stage == ended }

// Reading is what a card proved.
type Reading struct {
	redacted.Value
	Type     pca.DocumentType
	Sequence string
	PIP      polymorph.PIP // if the login wanted [cvc.PIP]
	PP       polymorph.PP  // if it wanted [cvc.PP]
}

// Login is a session at work, for one goroutine at a time.
type Login struct {
	redacted.Value
	Session  Session
	terminal *Terminal
	reading  *Reading
}

var _ Calls = (*Login)(nil)

// Begin starts a login that reads a [cvc.PIP] or a [cvc.PP].
func (t *Terminal) Begin(wanted cvc.Rights) *Login {
	return t.Resume(Session{Stage: awaitStart, Wanted: wanted})
}

// Resume continues a login from its stored session.
func (t *Terminal) Resume(s Session) *Login { return &Login{Session: s, terminal: t} }

// Reading returns the result of a call of Data that succeeded. It is no part of
// the session. Whether the card is active is still to be asked.
func (l *Login) Reading() (Reading, bool) {
	if l.reading == nil {
		return Reading{}, false
	}
	return *l.reading, true
}

func (l *Login) now() time.Time {
	if l.terminal.Now == nil {
		return time.Now()
	}
	return l.terminal.Now()
}

func (l *Login) rand() io.Reader {
	if l.terminal.Rand == nil {
		return rand.Reader
	}
	return l.terminal.Rand
}

func (l *Login) issuer() Issuer { return l.terminal.Issuers[l.Session.Type] }

// step runs the work of one call if it is that call's turn.
func step[T any](l *Login, turn stage, work func(*Session) (T, error)) (T, error) {
	var none T
	s := &l.Session
	if s.Stage != turn {
		return none, l.refuse(pca.Refuse(pca.OutOfOrder, "the call %s came at stage %q", turn, s.Stage))
	}
	result, err := work(s)
	if err != nil {
		return none, l.refuse(pca.AsRefusal(err, pca.ServerFault))
	}
	if next := following[s.Type][turn]; next != ended {
		s.Stage = next
	} else {
		l.end("")
	}
	return result, nil
}

func (l *Login) refuse(refusal *pca.Refusal) error {
	l.end(refusal.Reason)
	return refusal
}

// end forgets the keys. A stray call after the end does not rewrite the outcome.
func (l *Login) end(reason pca.Reason) {
	if !l.Session.Ended() {
		l.Session = Session{Stage: ended, Type: l.Session.Type, Refused: reason}
	}
}

// Start is the first call for both cards.
func (l *Login) Start(_ context.Context, request StartRequest) (StartResponse, error) {
	return step(l, awaitStart, func(s *Session) (StartResponse, error) {
		if _, served := l.terminal.Issuers[request.Type]; !served || following[request.Type] == nil {
			return StartResponse{}, pca.Refuse(pca.UnsupportedCard, "this server does not read that type of card")
		}
		s.Type = request.Type
		for _, credential := range slices.Backward(l.issuer().Credentials) {
			if own := credential.Terminal.Certificate; own.ValidAt(l.now()) && own.Rights.Include(s.Wanted) {
				s.Credential = own.Name
				return StartResponse{Certificate: own}, nil
			}
		}
		return StartResponse{}, pca.Refuse(pca.NoRight, "no terminal certificate for %s is valid today with the right that is needed", s.Type)
	})
}

// Abort ends the login for the client's reason, unless it has ended already.
func (l *Login) Abort(_ context.Context, request AbortRequest) error {
	if request.Reason.Step() == "" {
		return l.refuse(pca.Refuse(pca.BadMessage, "the reason for aborting is unknown"))
	}
	l.end(request.Reason)
	return nil
}
