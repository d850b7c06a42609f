// Package sm is secure messaging with AES and CMAC (BSI TR-03110-3, appendix F),
// for both ends of a channel.
//
// PACE or Chip Authentication yields [Keys]; a [Channel] starts from them with
// its counter at zero. Every Wrap and Unwrap takes the next value of the
// counter, so a message that is replayed, dropped or moved fails its MAC. After
// an error the channel must be thrown away.
package sm

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// The two ways in which a protected message fails.
var (
	ErrMissing = errors.New("the message is not protected")
	ErrWrong   = errors.New("the message's protection is wrong")
)

const (
	tagCryptogram tlv.Tag = 0x87
	tagMAC        tlv.Tag = 0x8E
	tagLe         tlv.Tag = 0x97
	tagStatus     tlv.Tag = 0x99

	padded = 0x01 // the padding-content indicator in front of a cryptogram
)

// Channel is one end of a secure channel. It marshals as JSON, keys included.
type Channel struct {
	redacted.Value
	Keys Keys   `json:"keys"`
	SSC  uint64 `json:"ssc"` // send sequence counter of the last message
}

// WrapCommand protects a command. The result may be too long for one APDU;
// see [Channel.WrapThenSplit].
func (c *Channel) WrapCommand(command apdu.Command) apdu.Command {
	c.SSC++
	objects := c.encrypt(command.Data)
	if command.Le > 0 {
		objects = append(objects, tlv.Encode(tagLe, []byte{byte(command.Le)})...)
	}
	command.Class |= apdu.Protected
	command.Data = slices.Concat(objects, tlv.Encode(tagMAC, c.mac(pad(command.Header()), objects)))
	command.Le = apdu.Any
	return command
}

// UnwrapCommand checks and opens a protected command.
func (c *Channel) UnwrapCommand(command apdu.Command) (apdu.Command, error) {
	data, rest, err := c.open(pad(command.Header()), command.Data)
	if err != nil {
		return apdu.Command{}, err
	}
	command.Class &^= apdu.Protected
	command.Data, command.Le = data, 0
	switch {
	case rest.Is(tagLe) && len(rest[0].Value) == 1:
		command.Le = apdu.DecodeLe(rest[0].Value[0])
	case len(rest) > 0:
		return apdu.Command{}, ErrWrong
	}
	return command, nil
}

// WrapResponse protects a response.
func (c *Channel) WrapResponse(response apdu.Response) apdu.Response {
	c.SSC++
	objects := slices.Concat(c.encrypt(response.Data), tlv.Encode(tagStatus, response.Status.Bytes()))
	response.Data = slices.Concat(objects, tlv.Encode(tagMAC, c.mac(nil, objects)))
	return response
}

// UnwrapResponse checks and opens a protected response. The status it returns
// is the one under the MAC.
func (c *Channel) UnwrapResponse(response apdu.Response) (apdu.Response, error) {
	data, rest, err := c.open(nil, response.Data)
	if err != nil {
		return apdu.Response{}, err
	}
	if !rest.Is(tagStatus) || len(rest[0].Value) != 2 {
		return apdu.Response{}, ErrWrong
	}
	return apdu.Response{Data: data, Status: apdu.Status(binary.BigEndian.Uint16(rest[0].Value))}, nil
}

// open checks the MAC before it looks at anything else, and returns the plain
// data and the objects between cryptogram and MAC.
func (c *Channel) open(header, body []byte) ([]byte, tlv.List, error) {
	c.SSC++
	objects, err := tlv.Parse(body)
	if err != nil {
		return nil, nil, ErrWrong
	}
	last := len(objects) - 1
	if last < 0 || objects[last].Tag != tagMAC {
		return nil, nil, ErrMissing
	}
	covered := body[:len(body)-len(objects[last].Raw)]
	if subtle.ConstantTimeCompare(objects[last].Value, c.mac(header, covered)) != 1 {
		return nil, nil, ErrWrong
	}
	if objects[0].Tag != tagCryptogram {
		return nil, objects[:last], nil
	}
	data, err := c.decrypt(objects[0].Value)
	return data, objects[1:last], err
}

func (c *Channel) counter() []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 8, aes.BlockSize), c.SSC)
}

func (c *Channel) mac(header, objects []byte) []byte {
	return c.Keys.MAC.sum(pad(slices.Concat(c.counter(), header, objects)))
}

func (c *Channel) blockAndIV() (cipher.Block, []byte) {
	block, iv := c.Keys.Enc.Block(), c.counter()
	block.Encrypt(iv, iv)
	return block, iv
}

func (c *Channel) encrypt(data []byte) []byte {
	if len(data) == 0 {
		return nil
	}
	text := pad(data)
	cipher.NewCBCEncrypter(c.blockAndIV()).CryptBlocks(text, text)
	return tlv.Encode(tagCryptogram, []byte{padded}, text)
}

func (c *Channel) decrypt(cryptogram []byte) ([]byte, error) {
	if len(cryptogram)%aes.BlockSize != 1 || cryptogram[0] != padded {
		return nil, ErrWrong
	}
	text := slices.Clone(cryptogram[1:])
	cipher.NewCBCDecrypter(c.blockAndIV()).CryptBlocks(text, text)
	data, found := bytes.CutSuffix(bytes.TrimRight(text, "\x00"), []byte{0x80})
	if !found || len(text)-len(data) > aes.BlockSize {
		return nil, ErrWrong
	}
	return data, nil
}

// pad is padding method 2 of ISO/IEC 9797-1.
func pad(data []byte) []byte {
	return slices.Concat(data, []byte{0x80}, make([]byte, aes.BlockSize-1-len(data)%aes.BlockSize))
}
