// Package eac is Extended Access Control in both its versions (BSI TR-03110-1
// and -2): the SecurityInfos in which a chip says what it can do, Terminal
// Authentication and Chip Authentication.
//
// Version 2 authenticates the terminal first and version 1 the chip. This
// package builds and reads their messages; keeping the order is the job of the
// terminal and the chip.
package eac

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Version is the version of Terminal and Chip Authentication.
type Version int

// The versions.
const (
	V1 Version = 1
	V2 Version = 2
)

const (
	protocols  tlv.OID = "\x04\x00\x7F\x00\x07\x02\x02" // 0.4.0.127.0.7.2.2
	oidChipKey         = protocols + "\x01\x02"
	oidTA              = protocols + "\x02"
	oidCA              = protocols + "\x03\x02"

	paceVersion = 2
	maxInfos    = 64
)

// Info is one SecurityInfo.
type Info struct {
	Protocol tlv.OID
	Fields   tlv.List // what follows the identifier
	raw      []byte
}

// Infos is the content of EF.CardAccess, EF.CardSecurity or DG14.
type Infos []Info

// ParseInfos reads a SET of SecurityInfos. Protocols that it does not know are
// kept, unread.
func ParseInfos(der []byte) (Infos, error) {
	members, err := tlv.Children(der, tlv.Set)
	if err != nil {
		return nil, fmt.Errorf("SecurityInfos: %w", err)
	}
	if len(members) > maxInfos {
		return nil, fmt.Errorf("SecurityInfos: there are %d; the limit is %d", len(members), maxInfos)
	}
	infos := make(Infos, len(members))
	for i, member := range members {
		fields, err := tlv.Children(member.Raw, tlv.Sequence)
		if err != nil || len(fields) < 2 || fields[0].Tag != tlv.ObjectID {
			return nil, fmt.Errorf("SecurityInfos: number %d is not an identifier with its data", i+1)
		}
		infos[i] = Info{Protocol: tlv.OID(fields[0].Value), Fields: fields[1:], raw: member.Raw}
	}
	return infos, nil
}

// Include reports whether every one of others is among the infos. It shows that
// the unsigned EF.CardAccess says nothing that the issuer did not sign.
func (infos Infos) Include(others Infos) bool {
	for _, other := range others {
		if !infos.has(other.raw) {
			return false
		}
	}
	return true
}

func (infos Infos) has(encoded []byte) bool {
	return slices.ContainsFunc(infos, func(info Info) bool { return bytes.Equal(info.raw, encoded) })
}

// Find returns the fields of the first info for this protocol, or nil.
func (infos Infos) Find(protocol tlv.OID) tlv.List {
	for _, info := range infos {
		if info.Protocol == protocol {
			return info.Fields
		}
	}
	return nil
}

// OfferPACE reports whether the chip can run PACE with this suite.
func (infos Infos) OfferPACE(s pace.Suite) bool { return infos.has(PACEInfo(s)) }

// OfferTA reports whether the chip has this version of Terminal Authentication.
func (infos Infos) OfferTA(version Version) bool {
	fields := infos.Find(oidTA)
	return fields != nil && fields[0].Int() == int(version)
}

// ChipAuthentication returns the chip's offer for this suite and version.
func (infos Infos) ChipAuthentication(s pace.Suite, version Version) (CA, error) {
	ca := CA{Suite: s, Version: version}
	for _, info := range infos {
		if info.Protocol == ca.OID() && info.Fields[0].Int() == int(version) {
			ca.KeyID = info.keyID()
			return ca, nil
		}
	}
	return CA{}, fmt.Errorf("the chip does not offer Chip Authentication version %d with a supported cipher", version)
}

// ChipKey returns the public key that goes with the offer. Trust it only in
// infos that passed Passive Authentication.
func (infos Infos) ChipKey(ca CA) (curve.Point, error) {
	for _, info := range infos {
		if info.Protocol == oidChipKey && info.keyID() == ca.KeyID {
			return curve.ParsePublicKey(ca.Suite.Curve, info.Fields[0].Raw)
		}
	}
	return nil, errors.New("the signed data holds no key for Chip Authentication")
}

func (info Info) keyID() int {
	if len(info.Fields) < 2 {
		return noKeyID
	}
	return info.Fields[1].Int()
}

// EncodeInfo returns a SecurityInfo. Join several with [tlv.EncodeSet].
func EncodeInfo(protocol tlv.OID, fields ...[]byte) []byte {
	return tlv.Encode(tlv.Sequence, protocol.Encode(), slices.Concat(fields...))
}

// PACEInfo offers PACE with this suite.
func PACEInfo(s pace.Suite) []byte {
	return EncodeInfo(s.OID(), tlv.EncodeInt(paceVersion), tlv.EncodeInt(s.Curve.Params().ID))
}

// TAInfo offers Terminal Authentication.
func TAInfo(version Version) []byte { return EncodeInfo(oidTA, tlv.EncodeInt(int(version))) }

// Info offers this Chip Authentication.
func (ca CA) Info() []byte {
	return EncodeInfo(ca.OID(), tlv.EncodeInt(int(ca.Version)), tlv.EncodeInt(ca.KeyID))
}

// DomainInfo names the curve, which a version 2 terminal needs before it may
// read the key.
func (ca CA) DomainInfo() []byte {
	return EncodeInfo(oidCA, ca.Suite.Curve.Params().Algorithm(), tlv.EncodeInt(ca.KeyID))
}

// KeyInfo holds the chip's public key.
func (ca CA) KeyInfo(public curve.Point) []byte {
	return EncodeInfo(oidChipKey, curve.EncodePublicKey(ca.Suite.Curve, public), tlv.EncodeInt(ca.KeyID))
}
