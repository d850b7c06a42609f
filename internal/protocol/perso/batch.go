// Package perso is personalisation: what an issuer puts on a chip.
//
// Make a [Batch] for a type of card and keep it for as many cards as possible.
// [Batch.Describe] then gives the [Description] of one card, which is all that
// the chip is made from. Both marshal as JSON, secrets included.
package perso

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
	"github.com/sluier-eid/sluier/polymorph"
)

// Batch is what many cards have in common: the chip key and the signed file
// that holds its public half. A server sees that file at every login, so a key
// of a card's own would identify its holder. Make a new batch when the document
// signer or the scheme's key set changes.
type Batch struct {
	redacted.Value
	Type         pca.DocumentType `json:"type"`
	SchemeKeySet int              `json:"scheme_key_set"`
	SignerExpiry time.Time        `json:"signer_expiry"`
	ChipKey      curve.Scalar     `json:"chip_key"`
	CardAccess   []byte           `json:"card_access"`
	CardSecurity []byte           `json:"card_security,omitempty"` // licence
	DG14         []byte           `json:"dg14,omitempty"`          // identity card
	SOD          []byte           `json:"sod,omitempty"`           // identity card
}

// NewBatch makes a chip key and signs it.
func NewBatch(rand io.Reader, t pca.DocumentType, signer *passive.Hierarchy, schemeKeySet int) (Batch, error) {
	profile, err := t.Profile()
	if err != nil {
		return Batch{}, err
	}
	key, public, err := curve.GenerateKey(curve.P320, rand, curve.P320.Params().G)
	if err != nil {
		return Batch{}, err
	}
	b := Batch{Type: t, SchemeKeySet: schemeKeySet, ChipKey: key}
	if b.SignerExpiry, err = signer.SignerExpiry(); err != nil {
		return Batch{}, err
	}
	ca := profile.ChipAuthentication()
	paceInfo, polymorphic, ta := eac.PACEInfo(pca.Suite), pca.PolymorphicInfo(schemeKeySet), eac.TAInfo(profile.EAC)
	if profile.EAC == eac.V2 {
		b.CardAccess = tlv.EncodeSet(paceInfo, polymorphic, ta, ca.Info(), ca.DomainInfo())
		b.CardSecurity, err = signer.Sign(rand, passive.CardSecurity, tlv.EncodeSet(paceInfo, polymorphic, ta, ca.Info(), ca.DomainInfo(), ca.KeyInfo(public)))
	} else {
		b.CardAccess = tlv.EncodeSet(paceInfo, polymorphic)
		b.DG14 = tlv.Encode(pca.TagDG14, tlv.EncodeSet(paceInfo, polymorphic, ta, ca.Info(), ca.KeyInfo(public)))
		b.SOD, err = signer.SignSOD(rand, map[passive.Group][]byte{pca.GroupDG14: b.DG14})
	}
	if err != nil {
		return Batch{}, err
	}
	return b, nil
}

// Order is what sets one card apart.
type Order struct {
	redacted.Value
	PIP      polymorph.PIP
	Document mrtd.Document
	PIN      pca.PIN // the initial one
	CAN      pca.CAN // for a licence leave it empty: it is the licence number
	PUK      pca.PUK
	CVCA     cvc.Certificate // the current one, self-signed
	Date     time.Time       // of personalisation

	// Count is how many cards of this type the person has had before. It ends the
	// sequence number, which must tell one person's cards apart but not persons.
	Count int
}

// Describe returns one card of the batch. The signer signs its document data.
func (b Batch) Describe(rand io.Reader, signer *passive.Hierarchy, o Order) (Description, error) {
	if err := o.Document.Validate(); err != nil {
		return Description{}, err
	}
	switch {
	case o.Document.Type != b.Type:
		return Description{}, fmt.Errorf("the batch is for type %s and the document is of type %s", b.Type, o.Document.Type)
	case o.PIP.Header().SchemeKeySet != b.SchemeKeySet:
		return Description{}, errors.New("the PIP is not of the batch's scheme key set; make a new batch")
	case o.Count < 0:
		return Description{}, errors.New("the count of earlier cards cannot be negative")
	}
	if b.Type == pca.Licence {
		o.CAN = pca.CAN(o.Document.Number)
	}
	d := Description{
		Batch:    b,
		PIP:      o.PIP,
		Sequence: fmt.Sprintf("%s%02d", b.SignerExpiry.UTC().Format("060102150405"), (o.Count+1)%100),
		PIN:      o.PIN, CAN: o.CAN, PUK: o.PUK,
		Anchors: cvc.Anchors{CVCAs: []cvc.Certificate{o.CVCA}, Date: cvc.Day(o.Date)},
	}
	var err error
	if d.Document, err = describeDocument(rand, signer, o.Document); err != nil {
		return Description{}, err
	}
	if err := d.Validate(); err != nil {
		return Description{}, err
	}
	return d, nil
}

func describeDocument(rand io.Reader, signer *passive.Hierarchy, document mrtd.Document) (Applet, error) {
	key, public, err := curve.GenerateKey(curve.P320, rand, curve.P320.Params().G)
	if err != nil {
		return Applet{}, err
	}
	layout := mrtd.LayoutOf(document.Type)
	files, groups := map[apdu.FileID][]byte{layout.COM: layout.EncodeCOM()}, map[passive.Group][]byte{}
	for place, content := range map[mrtd.DataGroup][]byte{
		layout.Data:     document.DataFile(),
		layout.Key:      layout.KeyFile(public),
		layout.Security: layout.SecurityFile(eac.PACEInfo(pca.Suite)),
	} {
		files[place.File], groups[place.Group] = content, content
	}
	files[layout.SOD], err = signer.SignSOD(rand, groups)
	return Applet{Password: document.Password().Secret, Key: key, Files: files}, err
}
