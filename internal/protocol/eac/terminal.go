package eac

import (
	"bytes"
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// P1 and P2 of the commands of Terminal Authentication.
const (
	SetDSTParams      = 0x81B6
	TerminalATParams  = 0x81A4
	CertificateParams = 0x00BE
)

// ChallengeSize is the length of the chip's challenge.
const ChallengeSize = 8

// Present returns the commands that show a chain, top down and ending in the
// terminal's certificate, and then ask for a challenge. In version 2 they commit
// the terminal to the ephemeral key that it will use for Chip Authentication.
func Present(version Version, chain []cvc.Certificate, ephemeral curve.Point) []apdu.Command {
	var commands []apdu.Command
	for _, c := range chain {
		commands = append(commands,
			apdu.Command{Instruction: apdu.ManageSecurity, Params: SetDSTParams, Data: tlv.Encode(TagName, []byte(c.Authority))},
			apdu.Command{Instruction: apdu.PerformSecurityOperation, Params: CertificateParams, Data: c.Content()})
	}
	terminal := chain[len(chain)-1]
	data := tlv.Encode(TagName, []byte(terminal.Name))
	if version == V2 {
		data = slices.Concat(tlv.Encode(TagProtocol, []byte(terminal.Algorithm)), data, tlv.Encode(TagCommitment, ephemeral.X()))
	}
	return append(commands,
		apdu.Command{Instruction: apdu.ManageSecurity, Params: TerminalATParams, Data: data},
		apdu.Command{Instruction: apdu.GetChallenge, Le: ChallengeSize})
}

// SignedData returns what the terminal signs. It ties together the PACE run,
// this challenge and the key of Chip Authentication.
func SignedData(chipID, challenge, commitment []byte) []byte {
	return slices.Concat(chipID, challenge, commitment)
}

// Prove returns the command that carries the terminal's signature.
func Prove(signature []byte) apdu.Command {
	return apdu.Command{Instruction: apdu.ExternalAuthenticate, Data: signature}
}

// CVCAFileSize is the fixed size of EF.CVCA (TR-03110-3, A.7.2.4).
const CVCAFileSize = 36

const tagAuthority tlv.Tag = 0x42

// EncodeCVCAFile returns EF.CVCA, in which a version 1 chip names one or two CVCAs.
func EncodeCVCAFile(names []string) []byte {
	var objects []byte
	for _, name := range names {
		objects = append(objects, tlv.Encode(tagAuthority, []byte(name))...)
	}
	file := make([]byte, CVCAFileSize)
	copy(file, objects)
	return file
}

// ParseCVCAFile returns the names in EF.CVCA, newest first.
func ParseCVCAFile(file []byte) ([]string, error) {
	objects, err := tlv.Parse(bytes.TrimRight(file, "\x00"))
	if err != nil || len(file) > CVCAFileSize || !objects.Is(tagAuthority) && !objects.Is(tagAuthority, tagAuthority) {
		return nil, errors.New("EF.CVCA does not name one or two authorities")
	}
	names := make([]string, len(objects))
	for i, object := range objects {
		names[i] = string(object.Value)
	}
	return names, nil
}
