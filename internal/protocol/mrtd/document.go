// Package mrtd is the document application of both cards: the machine-readable
// data of an identity card (ICAO 9303) and of a driving licence (ISO/IEC 18013),
// and Active Authentication.
//
// A [Document] is what a register knows of one. The issuer makes the chip's
// files from it, and a verifier opens the chip with it and compares.
package mrtd

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Document identifies one card. It marshals as JSON.
type Document struct {
	redacted.Value
	Type   pca.DocumentType `json:"type"`
	Number string           `json:"number"` // nine capitals and digits; on a licence ten digits

	// For an identity card, as YYMMDD. An unknown part of a birth date is 00 or <<.
	Birth  string `json:"birth,omitempty"`
	Expiry string `json:"expiry,omitempty"`

	// For a licence, the 30 characters that [NewLine] makes.
	Line string `json:"line,omitempty"`
}

const (
	tagMRZ       tlv.Tag = 0x5F1F
	tagLineInput tlv.Tag = 0x82

	linePrefix = "D1NLD"
	mrzLine    = 30
)

var (
	cardFields    = regexp.MustCompile(`^[0-9A-Z]{9} [0-9<]{6} [0-9]{6}$`)
	licenceNumber = regexp.MustCompile(`^[0-9]{10}$`)
	licenceLine   = regexp.MustCompile(`^` + linePrefix + `[0-9A-Z]{24}[0-9]$`)
)

// checkDigit is the digit of ICAO 9303-3, 4.9.
func checkDigit(field string) string {
	sum := 0
	for i, c := range field {
		value := max(0, strings.IndexRune("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", c))
		sum += value * [...]int{7, 3, 1}[i%3]
	}
	return string(rune('0' + sum%10))
}

func checked(field string) string { return field + checkDigit(field) }

// NewLine makes the machine-readable line of a licence. Its random part is what
// keeps the chip closed to someone who knows only the licence number.
func NewLine(rand io.Reader, number string) (string, error) {
	if !licenceNumber.MatchString(number) {
		return "", errors.New("a licence number has ten digits")
	}
	const alphabet = "123456789ABCDEFGHJKLMNPRSTUVWXYZ"
	random := make([]byte, 13)
	if _, err := io.ReadFull(rand, random); err != nil {
		return "", fmt.Errorf("drawing a licence's line: %w", err)
	}
	for i, b := range random {
		random[i] = alphabet[int(b)%len(alphabet)]
	}
	return checked(linePrefix + "1" + number + string(random)), nil
}

// Validate checks the form of the fields that the type needs.
func (d Document) Validate() error {
	_, err := d.Type.Profile()
	switch {
	case d.Type == pca.IdentityCard && !cardFields.MatchString(d.Number+" "+d.Birth+" "+d.Expiry):
		return errors.New("an identity card needs a number of nine capitals and digits, and birth and expiry dates as YYMMDD")
	case d.Type == pca.Licence && !licenceNumber.MatchString(d.Number):
		return errors.New("a licence number has ten digits")
	case d.Type == pca.Licence && (!licenceLine.MatchString(d.Line) || checked(d.Line[:mrzLine-1]) != d.Line || !strings.Contains(d.Line, d.Number)):
		return fmt.Errorf("a licence's line has %d characters, starts with %s, holds its number and ends in a check digit", mrzLine, linePrefix)
	}
	return err
}

// Password returns what opens the chip of a valid document.
func (d Document) Password() pace.Password {
	if d.Type == pca.Licence {
		return pace.Password{Kind: pace.MRZ, Secret: []byte(d.Line[1 : mrzLine-1])}
	}
	return pace.MRZPassword(checked(d.Number) + checked(d.Birth) + checked(d.Expiry))
}

// mrz returns the three lines of ICAO 9303-5. Name, sex and personal number
// stay empty: the check does not need them, so the chip does not hand them out.
func (d Document) mrz() string {
	upper := checked(d.Number) + strings.Repeat("<", 15)
	birth, expiry, optional := checked(d.Birth), checked(d.Expiry), strings.Repeat("<", 11)
	return "I<NLD" + upper +
		birth + "<" + expiry + "NLD" + optional + checkDigit(upper+birth+expiry+optional) +
		strings.Repeat("<", mrzLine)
}

// DataFile returns DG1 of a valid identity card, or DG12 of a valid licence.
func (d Document) DataFile() []byte {
	tag := LayoutOf(d.Type).Data.Tag
	if d.Type == pca.Licence {
		return tlv.Encode(tag, tlv.Encode(tagLineInput, []byte{0}, d.Password().Secret))
	}
	return tlv.Encode(tag, tlv.Encode(tagMRZ, []byte(d.mrz())))
}

// Matches reports whether a chip's data file is that of this valid document.
func (d Document) Matches(file []byte) bool {
	objects, err := tlv.Children(file, LayoutOf(d.Type).Data.Tag)
	if err != nil {
		return false
	}
	if d.Type == pca.Licence {
		input := objects.Value(tagLineInput)
		return len(input) > 0 && string(input[1:]) == string(d.Password().Secret)
	}
	mrz := string(objects.Value(tagMRZ))
	return len(mrz) == 3*mrzLine && mrz[5:14] == d.Number && mrz[30:36] == d.Birth && mrz[38:44] == d.Expiry
}
