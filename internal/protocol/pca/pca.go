// Package pca describes the Polymorph Card Application: what card, client and
// server must agree on beyond the international standards.
//
// There are two cards. A [DocumentType] names one, and its [Profile] lists how
// it differs from the other. Whatever goes wrong with either is a [Refusal].
package pca

import (
	"bytes"
	"fmt"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Suite is what both cards use for PACE and Chip Authentication.
var Suite = pace.Suite{Curve: curve.P320, Cipher: sm.AES256}

// DocumentType is a kind of card, spelled as the status interfaces spell it.
type DocumentType string

// The two cards.
const (
	Licence      DocumentType = "NL-Rijbewijs"
	IdentityCard DocumentType = "NI"
)

// Files of the master file.
const (
	FileDirectory    apdu.FileID = 0x2F00
	FileCardAccess   apdu.FileID = 0x011C
	FileCardSecurity apdu.FileID = 0x011D // licence only
)

// Files of the identity card's application.
const (
	FileDG14 apdu.FileID = 0x010E
	FileCVCA apdu.FileID = 0x011C
	FileSOD  apdu.FileID = 0x011D
)

// The data group that holds the identity card's SecurityInfos, and its tag.
const (
	GroupDG14 passive.Group = 14
	TagDG14   tlv.Tag       = 0x6E
)

// Profile is what sets one card apart from the other.
type Profile struct {
	Type        DocumentType
	Application apdu.AID // the polymorphic application
	Document    apdu.AID // the application of the document check
	EAC         eac.Version
	SelectRoot  apdu.Command
	chipKeyID   int
	historical  string // bytes of the answer to reset
}

var profiles = []Profile{{
	Type:        Licence,
	Application: "\xA0\x00\x00\x07\x73PCA",
	Document:    "\xA0\x00\x00\x04\x56EDL-01",
	EAC:         eac.V2,
	chipKeyID:   2,
	SelectRoot:  apdu.Command{Instruction: apdu.Select, Params: apdu.ByRootInfo},
	historical:  "\x80\x31\x80\x65\xB0\x85\x04\x00\x11\x12\x0F\xFF\x82\x90\x00",
}, {
	Type:        IdentityCard,
	Application: "\xA0\x00\x00\x07\x88PCA-eMRTD",
	Document:    "\xA0\x00\x00\x02\x47\x10\x01",
	EAC:         eac.V1,
	chipKeyID:   1,
	SelectRoot:  apdu.Command{Instruction: apdu.Select, Params: apdu.ByRoot},
	historical:  "\x80\x73\x84\x21\x40",
}}

// Profile returns the profile of a known type.
func (t DocumentType) Profile() (Profile, error) {
	for _, p := range profiles {
		if p.Type == t {
			return p, nil
		}
	}
	return Profile{}, fmt.Errorf("the document type must be %q or %q", Licence, IdentityCard)
}

// ChipAuthentication returns how this card runs it.
func (p Profile) ChipAuthentication() eac.CA {
	return eac.CA{Suite: Suite, Version: p.EAC, KeyID: p.chipKeyID}
}

// ATR returns the answer to reset in the form that a PC/SC reader makes up for
// a contactless card (PC/SC part 3, 3.1.3.2.3).
func (p Profile) ATR() []byte {
	atr := append([]byte{0x3B, 0x80 | byte(len(p.historical)), 0x80, 0x01}, p.historical...)
	var check byte
	for _, b := range atr[1:] {
		check ^= b
	}
	return append(atr, check)
}

// Directory returns EF.DIR.
func (p Profile) Directory() []byte {
	return append(directoryEntry(p.Application), directoryEntry(p.Document)...)
}

func directoryEntry(aid apdu.AID) []byte { return tlv.Encode(0x61, tlv.Encode(0x4F, []byte(aid))) }

// Recognise tells the card by its answer to reset, or by the content of its EF.DIR.
func Recognise(atrOrDirectory []byte) (Profile, bool) {
	for _, p := range profiles {
		if bytes.Contains(atrOrDirectory, []byte(p.historical)) || bytes.Contains(atrOrDirectory, tlv.Encode(0x4F, []byte(p.Application))) {
			return p, true
		}
	}
	return Profile{}, false
}
