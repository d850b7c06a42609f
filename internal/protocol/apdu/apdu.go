// Package apdu holds the commands and responses of ISO/IEC 7816-4, in the short
// form that the Dutch cards use, and the commands that select and read files.
package apdu

import (
	"errors"
	"fmt"
	"slices"
)

// Bits of the class byte.
const (
	Protected byte = 0x0C // secure messaging, with the header under the MAC
	Chained   byte = 0x10 // more commands of this chain follow
)

// Any is the Le that asks for as much as the card has. It is written as 00.
const Any = 256

// MaxData is the most data that a short command holds.
const MaxData = 255

// Instruction is the INS byte.
type Instruction byte

// The instructions that the cards know.
const (
	Verify                   Instruction = 0x20
	ManageSecurity           Instruction = 0x22
	ChangeReferenceData      Instruction = 0x24
	PerformSecurityOperation Instruction = 0x2A
	ResetRetryCounter        Instruction = 0x2C
	ExternalAuthenticate     Instruction = 0x82
	GetChallenge             Instruction = 0x84
	GeneralAuthenticate      Instruction = 0x86
	InternalAuthenticate     Instruction = 0x88
	Select                   Instruction = 0xA4
	ReadBinary               Instruction = 0xB0
)

// Command is a command APDU.
type Command struct {
	Class       byte
	Instruction Instruction
	Params      uint16 // P1 and P2
	Data        []byte
	Le          int // most bytes expected; 0 leaves Le out
}

// Header returns the first four bytes.
func (c Command) Header() []byte {
	return []byte{c.Class, byte(c.Instruction), byte(c.Params >> 8), byte(c.Params)}
}

// String gives the header only, because the data can be a PIN.
func (c Command) String() string { return fmt.Sprintf("% X", c.Header()) }

// Encode returns the bytes to send.
func (c Command) Encode() ([]byte, error) {
	if len(c.Data) > MaxData || c.Le < 0 || c.Le > Any {
		return nil, fmt.Errorf("command %v does not fit a short APDU", c)
	}
	out := c.Header()
	if len(c.Data) > 0 {
		out = append(append(out, byte(len(c.Data))), c.Data...)
	}
	if c.Le > 0 {
		out = append(out, byte(c.Le))
	}
	return out, nil
}

// ParseCommand reads a short command.
func ParseCommand(b []byte) (Command, error) {
	if len(b) < 4 {
		return Command{}, errors.New("a command has at least four bytes")
	}
	c := Command{Class: b[0], Instruction: Instruction(b[1]), Params: uint16(b[2])<<8 | uint16(b[3])}
	body := b[4:]
	if len(body) > 1 {
		end := 1 + int(body[0])
		if end == 1 || len(body) < end || len(body) > end+1 {
			return Command{}, errors.New("the command's Lc does not match its size; only short APDUs are supported")
		}
		c.Data, body = slices.Clone(body[1:end]), body[end:]
	}
	if len(body) == 1 {
		c.Le = DecodeLe(body[0])
	}
	return c, nil
}

// DecodeLe returns the number that an Le byte stands for.
func DecodeLe(b byte) int {
	if b == 0 {
		return Any
	}
	return int(b)
}

// Split cuts a command into a chain with at most size bytes of data in each
// link. Only the last link keeps Le.
func (c Command) Split(size int) []Command {
	var chain []Command
	for len(c.Data) > size {
		chain = append(chain, Command{Class: c.Class | Chained, Instruction: c.Instruction, Params: c.Params, Data: c.Data[:size]})
		c.Data = c.Data[size:]
	}
	return append(chain, c)
}

// Response is a response APDU.
type Response struct {
	Data   []byte
	Status Status
}

// Encode returns the data followed by SW1 and SW2.
func (r Response) Encode() []byte { return slices.Concat(r.Data, r.Status.Bytes()) }

// ParseResponse reads the response to a short command.
func ParseResponse(b []byte) (Response, error) {
	n := len(b) - 2
	if n < 0 || n > Any {
		return Response{}, fmt.Errorf("a response has 2 to %d bytes, not %d", Any+2, len(b))
	}
	return Response{Data: slices.Clone(b[:n]), Status: Status(b[n])<<8 | Status(b[n+1])}, nil
}
