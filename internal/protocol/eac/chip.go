package eac

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// ChipATParams are P1 and P2 of the MSE:Set AT for what the chip computes with
// its own secrets.
const ChipATParams = 0x41A4

// Data objects of MSE and General Authenticate.
const (
	TagProtocol    tlv.Tag = 0x80
	TagName        tlv.Tag = 0x83
	TagKeyID       tlv.Tag = 0x84
	TagCommitment  tlv.Tag = 0x91 // x of the terminal's key for Chip Authentication
	TagDynamicData tlv.Tag = 0x7C

	tagEphemeral tlv.Tag = 0x80
	tagNonce     tlv.Tag = 0x81
	tagToken     tlv.Tag = 0x82
)

const (
	noKeyID    = -1
	nonceSize  = 8
	answerSize = 22
)

// CA is one way of running Chip Authentication.
type CA struct {
	Suite   pace.Suite
	Version Version
	KeyID   int // negative when the chip has one key and does not number it
}

// OID returns id-CA-ECDH-AES-CBC-CMAC for the suite's key size.
func (ca CA) OID() tlv.OID { return oidCA + tlv.OID([]byte{byte(ca.Suite.Cipher)}) }

// SetAT returns the first command, which chooses the protocol and the key.
func (ca CA) SetAT() apdu.Command {
	data := tlv.Encode(TagProtocol, []byte(ca.OID()))
	if ca.KeyID >= 0 {
		data = append(data, tlv.Encode(TagKeyID, []byte{byte(ca.KeyID)})...)
	}
	return apdu.Command{Instruction: apdu.ManageSecurity, Params: ChipATParams, Data: data}
}

// Authenticate returns the second command, which carries the terminal's
// ephemeral key.
func (CA) Authenticate(ephemeral curve.Point) apdu.Command {
	return apdu.Command{Instruction: apdu.GeneralAuthenticate, Data: tlv.Encode(TagDynamicData, tlv.Encode(tagEphemeral, ephemeral)), Le: answerSize}
}

// ParseEphemeral returns the key in the data of the second command.
func ParseEphemeral(data []byte) (curve.Point, error) {
	return tlv.Unwrap(data, TagDynamicData, tagEphemeral)
}

// Answer is the chip's side: it returns the data of the response, which still
// travels under the old keys, and the new keys.
func (ca CA) Answer(rand io.Reader, chipKey curve.Scalar, ephemeral curve.Point) ([]byte, sm.Keys, error) {
	if ca.Version == V1 {
		keys, err := ca.Keys(chipKey, ephemeral, nil)
		return tlv.Encode(TagDynamicData), keys, err
	}
	nonce := make([]byte, nonceSize)
	if _, err := io.ReadFull(rand, nonce); err != nil {
		return nil, sm.Keys{}, err
	}
	keys, err := ca.Keys(chipKey, ephemeral, nonce)
	if err != nil {
		return nil, sm.Keys{}, err
	}
	return tlv.Encode(TagDynamicData, tlv.Encode(tagNonce, nonce), tlv.Encode(tagToken, keys.Token(ca.OID(), ephemeral))), keys, nil
}

// Keys derives the new keys from one side's private and the other's public key.
// In version 1 there is no nonce, and the chip has proved nothing until its
// first response under these keys verifies.
func (ca CA) Keys(private curve.Scalar, public curve.Point, nonce []byte) (sm.Keys, error) {
	shared, err := ca.Suite.Curve.Mult(private, public)
	if err != nil {
		return sm.Keys{}, fmt.Errorf("Chip Authentication: %w", err)
	}
	return ca.Suite.Cipher.Keys(shared.X(), nonce), nil
}

// Verify is the terminal's side of version 2: it checks the chip's answer and
// returns the new keys.
func (ca CA) Verify(private curve.Scalar, ephemeral, chipKey curve.Point, answer []byte) (sm.Keys, error) {
	objects, err := tlv.Children(answer, TagDynamicData)
	if err != nil || !objects.Is(tagNonce, tagToken) || len(objects[0].Value) != nonceSize {
		return sm.Keys{}, errors.New("Chip Authentication: the answer is not a nonce and a token")
	}
	keys, err := ca.Keys(private, chipKey, objects[0].Value)
	if err != nil {
		return sm.Keys{}, err
	}
	if subtle.ConstantTimeCompare(objects[1].Value, keys.Token(ca.OID(), ephemeral)) != 1 {
		return sm.Keys{}, errors.New("Chip Authentication: the chip does not have the signed key")
	}
	return keys, nil
}
