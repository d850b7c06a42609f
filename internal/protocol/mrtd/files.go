package mrtd

import (
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

const (
	tagCOM     tlv.Tag = 0x60
	tagVersion tlv.Tag = 0x5F01
	tagList    tlv.Tag = 0x5C
)

// DataGroup says where a data group is and how it is marked.
type DataGroup struct {
	Group passive.Group
	File  apdu.FileID
	Tag   tlv.Tag
}

// Layout lists the files that a document check reads.
type Layout struct {
	COM, SOD apdu.FileID
	Data     DataGroup // identifies the document
	Key      DataGroup // the public key of Active Authentication
	Security DataGroup // optional; names the hash of Active Authentication

	version string
	tags    []byte // of the data groups, from the first on
}

// LayoutOf returns the layout of a licence, or else of a travel document.
func LayoutOf(t pca.DocumentType) Layout {
	if t == pca.Licence {
		return Layout{
			COM: 0x001E, SOD: 0x001D,
			Data: DataGroup{12, 0x000C, 0x71}, Key: DataGroup{13, 0x000D, 0x6F}, Security: DataGroup{14, 0x000E, 0x6E},
			version: "\x01\x00",
			tags:    []byte{0x61, 0x6B, 0x6C, 0x65, 0x67, 0x75, 0x63, 0x76, 0x70, 0x00, 0x6D, 0x71, 0x6F, 0x6E},
		}
	}
	return Layout{
		COM: 0x011E, SOD: 0x011D,
		Data: DataGroup{1, 0x0101, 0x61}, Key: DataGroup{15, 0x010F, 0x6F}, Security: DataGroup{14, 0x010E, 0x6E},
		version: "0107",
		tags:    []byte{0x61, 0x75, 0x63, 0x76, 0x65, 0x66, 0x67, 0x68, 0x69, 0x6A, 0x6B, 0x6C, 0x6D, 0x6E, 0x6F, 0x70},
	}
}

// EncodeCOM returns the EF.COM of a chip that has the layout's three data groups.
func (l Layout) EncodeCOM() []byte {
	list := []byte{byte(l.Data.Tag), byte(l.Security.Tag), byte(l.Key.Tag)}
	return tlv.Encode(tagCOM, tlv.Encode(tagVersion, []byte(l.version)), tlv.Encode(tagList, list))
}

// ParseCOM returns the data groups that EF.COM lists, in ascending order.
func (l Layout) ParseCOM(file []byte) ([]passive.Group, error) {
	objects, err := tlv.Children(file, tagCOM)
	if err != nil {
		return nil, errors.New("EF.COM is malformed")
	}
	var groups []passive.Group
	for _, tag := range objects.Value(tagList) {
		group := passive.Group(slices.Index(l.tags, tag) + 1)
		if tag == 0 || group == 0 || slices.Contains(groups, group) {
			return nil, errors.New("EF.COM lists a data group that is unknown or repeated")
		}
		groups = append(groups, group)
	}
	slices.Sort(groups)
	return groups, nil
}
