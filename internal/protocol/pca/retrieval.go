package pca

import (
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	oidPolymorphicInfo tlv.OID = "\x60\x84\x10\x01\x87\x6B\x0A\x09\x01" // 2.16.528.1.1003.10.9.1

	applicationVersion = 1
	schemeVersion      = 1
)

// The flags of PolymorphicInfo, in the bit order of ASN.1.
const (
	flagPP         = 0x40
	flagPIP        = 0x20
	flagCompressed = 0x08
	flagReduced    = 0x04
)

// retrievals is all that the cards hand out, by the right that it takes.
var retrievals = map[cvc.Rights]struct {
	kind polymorph.Kind
	flag byte
}{
	cvc.PP:  {polymorph.KindPP, flagPP},
	cvc.PIP: {polymorph.KindPIP, flagPIP},
}

// PolymorphicInfo returns the SecurityInfo that offers a PP and a PIP, in
// reduced and compressed form.
func PolymorphicInfo(schemeKeySet int) []byte {
	const unusedBits = 2
	return eac.EncodeInfo(oidPolymorphicInfo, tlv.Encode(tlv.Sequence,
		tlv.EncodeInt(applicationVersion),
		tlv.Encode(tlv.Sequence, tlv.Encode(tlv.UTF8String, []byte("D")), tlv.EncodeInt(1)),
		tlv.EncodeInt(schemeVersion),
		tlv.EncodeInt(schemeKeySet),
		tlv.Encode(tlv.BitString, []byte{unusedBits, flagPP | flagPIP | flagCompressed | flagReduced})))
}

// Offers reports whether a card with these infos answers [Request].
func Offers(infos eac.Infos, wanted cvc.Rights) bool {
	retrieval, known := retrievals[wanted]
	fields, err := tlv.Expect(infos.Find(oidPolymorphicInfo).Value(tlv.Sequence), tlv.Integer, tlv.Sequence, tlv.Integer, tlv.Integer, tlv.BitString)
	if !known || err != nil || fields[0].Int() != applicationVersion || len(fields[4].Value) < 2 {
		return false
	}
	needed := retrieval.flag | flagCompressed | flagReduced
	return fields[4].Value[1]&needed == needed
}

// Request returns what to ask for with the right [cvc.PP] or [cvc.PIP].
func Request(wanted cvc.Rights) polymorph.CardRequest {
	return polymorph.CardRequest{Kind: retrievals[wanted].kind, Format: polymorph.CardReducedCompressed}
}

// RightFor returns the right that a retrieval identifier takes, or false if the
// cards do not offer it.
func RightFor(protocol tlv.OID) (cvc.Rights, bool) {
	for right := range retrievals {
		if tlv.OID(Request(right).OID()) == protocol {
			return right, true
		}
	}
	return 0, false
}

// Retrieve returns the two commands that fetch the polymorphic data.
func Retrieve(wanted cvc.Rights) []apdu.Command {
	return []apdu.Command{
		{Instruction: apdu.ManageSecurity, Params: eac.ChipATParams, Data: tlv.Encode(eac.TagProtocol, Request(wanted).OID())},
		{Instruction: apdu.GeneralAuthenticate, Data: tlv.Encode(eac.TagDynamicData), Le: apdu.Any},
	}
}
