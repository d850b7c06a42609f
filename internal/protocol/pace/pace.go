// Package pace is Password Authenticated Connection Establishment with elliptic
// curves and generic mapping (ICAO 9303-11, 4.4; BSI TR-03110-2, 3.2).
//
// The reader sends [Suite.SetAT] and then runs an [Initiator]; the chip runs a
// [Responder]. Neither does any I/O. Status words and retry counters are left
// to the caller, because the cards differ in them.
package pace

import (
	"crypto/aes"
	"crypto/sha1"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// ErrToken means that the other side does not know the same password.
var ErrToken = errors.New("PACE: the authentication token is wrong")

var errOrder = errors.New("PACE: a message came out of order")

// Kind is a password reference.
type Kind byte

// The password references.
const (
	MRZ Kind = 1 + iota
	CAN
	PIN
	PUK
)

// Password is a secret that reader and chip share.
type Password struct {
	redacted.Value
	Kind   Kind
	Secret []byte
}

// MRZPassword returns the password for the MRZ information of a travel document.
func MRZPassword(information string) Password {
	sum := sha1.Sum([]byte(information))
	return Password{Kind: MRZ, Secret: sum[:]}
}

// Suite is a choice of curve and cipher.
type Suite struct {
	Curve  curve.Curve
	Cipher sm.Cipher
}

// OID returns id-PACE-ECDH-GM-AES-CBC-CMAC for the suite's key size.
func (s Suite) OID() tlv.OID {
	return "\x04\x00\x7F\x00\x07\x02\x02\x04\x02" + tlv.OID([]byte{byte(s.Cipher)})
}

// SetATParams are P1 and P2 of the MSE:Set AT that starts PACE.
const SetATParams = 0xC1A4

// Data objects of MSE:Set AT.
const (
	TagProtocol tlv.Tag = 0x80
	TagPassword tlv.Tag = 0x83
	TagCurve    tlv.Tag = 0x84
)

// Data objects of General Authenticate, inside tagDynamic.
const (
	tagDynamic        tlv.Tag = 0x7C
	tagNonce          tlv.Tag = 0x80
	tagReaderMapping  tlv.Tag = 0x81
	tagChipMapping    tlv.Tag = 0x82
	tagReaderKey      tlv.Tag = 0x83
	tagChipKey        tlv.Tag = 0x84
	tagReaderToken    tlv.Tag = 0x85
	tagChipToken      tlv.Tag = 0x86
	tagFirstAuthority tlv.Tag = 0x87 // the second has the next tag
)

// SetAT returns the command that chooses suite and password, followed by any
// further data objects. Its status tells the tries left without using one.
func (s Suite) SetAT(kind Kind, more ...[]byte) apdu.Command {
	data := slices.Concat(tlv.Encode(TagProtocol, []byte(s.OID())), tlv.Encode(TagPassword, []byte{byte(kind)}), slices.Concat(more...))
	return apdu.Command{Instruction: apdu.ManageSecurity, Params: SetATParams, Data: data}
}

// CurveObject returns the optional data object of SetAT that names the curve.
func (s Suite) CurveObject() []byte { return tlv.Encode(TagCurve, []byte{byte(s.Curve.Params().ID)}) }

// Result is what a successful run leaves.
type Result struct {
	Keys        sm.Keys
	ChipID      []byte   // binds Terminal Authentication to this run
	Authorities []string // the CVCAs that the chip trusts, if it was asked; newest first
}

// agreement is the half of the arithmetic that both sides do alike.
type agreement struct {
	Nonce   []byte       `json:"nonce,omitempty"`
	Private curve.Scalar `json:"private,omitempty"`
	Public  curve.Point  `json:"public,omitempty"`
	Peer    curve.Point  `json:"peer,omitempty"`
	Keys    sm.Keys      `json:"keys,omitzero"`
}

func (a *agreement) draw(s Suite, rand io.Reader, generator curve.Point) (err error) {
	a.Private, a.Public, err = curve.GenerateKey(s.Curve, rand, generator)
	return err
}

// mapped returns the generator nonce·G + H, where H comes from the mapping keys.
func (a *agreement) mapped(s Suite, peer curve.Point) (curve.Point, error) {
	shared, err := s.Curve.Mult(a.Private, peer)
	if err != nil {
		return nil, fmt.Errorf("PACE mapping: %w", err)
	}
	params := s.Curve.Params()
	nonce := slices.Concat(make([]byte, len(params.N)-aes.BlockSize), a.Nonce)
	shifted, err := s.Curve.Mult(nonce, params.G)
	if err != nil {
		return nil, fmt.Errorf("PACE mapping: %w", err)
	}
	return s.Curve.Add(shifted, shared)
}

func (a *agreement) agree(s Suite, peer curve.Point) error {
	// With equal keys the tokens are equal too, and an echo would pass.
	if slices.Equal(peer, a.Public) {
		return errors.New("PACE: both sides sent the same key")
	}
	shared, err := s.Curve.Mult(a.Private, peer)
	if err != nil {
		return fmt.Errorf("PACE key agreement: %w", err)
	}
	clear(a.Private)
	clear(a.Nonce)
	a.Peer, a.Keys = peer, s.Cipher.Keys(shared.X(), nil)
	return nil
}

func (a *agreement) token(s Suite) []byte { return a.Keys.Token(s.OID(), a.Peer) }

func (a *agreement) check(s Suite, token []byte) error {
	if subtle.ConstantTimeCompare(token, a.Keys.Token(s.OID(), a.Public)) != 1 {
		return ErrToken
	}
	return nil
}

// Round is one of the four General Authenticate exchanges.
type Round int

// The rounds, in order. The zero Round is a run that is over.
const (
	NonceRound Round = 1 + iota
	MappingRound
	KeyRound
	TokenRound
)

func dynamic(tag tlv.Tag, value []byte) []byte { return tlv.Encode(tagDynamic, tlv.Encode(tag, value)) }
