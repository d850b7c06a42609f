package perso

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

// Description is everything on one chip. It is as secret as the card and its
// PIN together, and holds the key of the whole batch: hand it to the chip and
// do not keep it.
type Description struct {
	redacted.Value
	Batch    Batch         `json:"batch"`
	PIP      polymorph.PIP `json:"pip"`
	Sequence string        `json:"sequence"`
	PIN      pca.PIN       `json:"pin"`
	OwnPIN   bool          `json:"own_pin"` // false until the holder replaces the initial PIN
	CAN      pca.CAN       `json:"can"`
	PUK      pca.PUK       `json:"puk"`
	Anchors  cvc.Anchors   `json:"anchors"`
	Document Applet        `json:"document"`
}

// Applet is the application of the document check.
type Applet struct {
	redacted.Value
	Password []byte                 `json:"password"`
	Key      curve.Scalar           `json:"key"` // of Active Authentication
	Files    map[apdu.FileID][]byte `json:"files"`
}

var sequencePattern = regexp.MustCompile(`^([0-9]{2}){1,8}$`)

// Validate checks that a chip can work from the description.
func (d Description) Validate() error {
	if _, err := d.Batch.Type.Profile(); err != nil {
		return err
	}
	// A code that fails to parse comes back empty.
	pin, _ := pca.ParsePIN(string(d.PIN))
	can, _ := pca.ParseCAN(d.Batch.Type, string(d.CAN))
	puk, _ := pca.ParsePUK(string(d.PUK))
	switch {
	case pin == "" || pin != d.PIN:
		return errors.New("the card's PIN must be 5 digits")
	case can == "" || can != d.CAN:
		return errors.New("the card's CAN must be 6 digits, or on a licence 10")
	case puk == "" || puk != d.PUK:
		return errors.New("the card's PUK must be 8 digits")
	case d.PIP.IsZero():
		return errors.New("the card has no PIP")
	case !sequencePattern.MatchString(d.Sequence):
		return errors.New("the card's sequence number must be an even number of digits, at most 16")
	case len(d.Batch.ChipKey) == 0 || len(d.Batch.CardAccess) == 0:
		return errors.New("the card has no chip key or no EF.CardAccess")
	case len(d.Anchors.CVCAs) < 1 || len(d.Anchors.CVCAs) > 2:
		return errors.New("the card must trust one or two CVCAs")
	}
	for _, anchor := range d.Anchors.CVCAs {
		if anchor.Role != cvc.CVCA {
			return fmt.Errorf("the card's trust anchor %q is not a CVCA", anchor.Name)
		}
	}
	return nil
}
