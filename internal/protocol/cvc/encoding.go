package cvc

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// The data objects that PACE repeats from a terminal's certificate.
const (
	TagCHAT       tlv.Tag = 0x7F4C
	TagExtensions tlv.Tag = 0x65
)

const (
	tagCertificate tlv.Tag = 0x7F21
	tagBody        tlv.Tag = 0x7F4E
	tagSignature   tlv.Tag = 0x5F37
	tagProfile     tlv.Tag = 0x5F29
	tagAuthority   tlv.Tag = 0x42
	tagKey         tlv.Tag = 0x7F49
	tagPoint       tlv.Tag = 0x86
	tagName        tlv.Tag = 0x5F20
	tagFrom        tlv.Tag = 0x5F25
	tagUntil       tlv.Tag = 0x5F24
	tagTemplate    tlv.Tag = 0x73
	tagData        tlv.Tag = 0x53

	oidAuthenticationTerminal tlv.OID = "\x04\x00\x7F\x00\x07\x03\x01\x02\x02" // 0.4.0.127.0.7.3.1.2.2
	oidRights                 tlv.OID = "\x60\x84\x10\x01\x87\x6B\x0A\x09\x02" // 2.16.528.1.1003.10.9.2

	chatSize   = 5
	dateLayout = "20060102"
)

// MaxSize is the size of the largest certificate that is read. A CVCA on the
// largest brainpool curve takes 760 bytes.
const MaxSize = 2048

var (
	bodyTags = []tlv.Tag{tagProfile, tagAuthority, tagKey, tagName, TagCHAT, tagFrom, tagUntil}

	// A country, a mnemonic and a serial number (TR-03110-3, A.6.1).
	namePattern = regexp.MustCompile(`^[A-Z]{2}[ -~]{1,9}[0-9A-Z]{5}$`)

	// Terminal certificates in use overrun that, and no file has to hold their names.
	terminalNamePattern = regexp.MustCompile(`^[A-Z]{2}[ -~]{1,16}[0-9A-Z]{5}$`)
)

// Encode returns the certificate as a file holds it.
func (c *Certificate) Encode() []byte { return tlv.Encode(tagCertificate, c.Content()) }

// Content returns body and signature without their wrapper, as a chip gets them.
func (c *Certificate) Content() []byte {
	return slices.Concat(c.body, tlv.Encode(tagSignature, c.signature))
}

// CHAT returns the holder authorisation template.
func (c *Certificate) CHAT() []byte { return tlv.Encode(TagCHAT, c.chat) }

// Extensions returns the extensions object with the polymorphic rights, or nil.
func (c *Certificate) Extensions() []byte {
	if !c.HasRights {
		return nil
	}
	return tlv.Encode(TagExtensions, tlv.Encode(tagTemplate, oidRights.Encode(), tlv.Encode(tagData, []byte{byte(c.Rights)})))
}

// domainObjects returns what comes before and after the point in a CVCA's key.
func domainObjects(p curve.Params) (before, after []byte) {
	before = slices.Concat(tlv.Encode(0x81, p.P), tlv.Encode(0x82, p.A), tlv.Encode(0x83, p.B), tlv.Encode(0x84, p.G), tlv.Encode(0x85, p.N))
	return before, tlv.Encode(0x87, []byte{1})
}

func (c *Certificate) encodeBody(params curve.Params) []byte {
	var before, after []byte
	if c.Role == CVCA {
		before, after = domainObjects(params)
	}
	authorisation := [chatSize]byte{byte(c.Role) << 6}
	return tlv.Encode(tagBody,
		tlv.Encode(tagProfile, []byte{0}),
		tlv.Encode(tagAuthority, []byte(c.Authority)),
		tlv.Encode(tagKey, tlv.OID(c.Algorithm).Encode(), before, tlv.Encode(tagPoint, c.PublicKey), after),
		tlv.Encode(tagName, []byte(c.Name)),
		tlv.Encode(TagCHAT, oidAuthenticationTerminal.Encode(), tlv.Encode(tagData, authorisation[:])),
		tlv.Encode(tagFrom, encodeDate(c.From)),
		tlv.Encode(tagUntil, encodeDate(c.Until)),
		c.Extensions())
}

func encodeDate(day time.Time) []byte {
	digits := []byte(day.UTC().Format(dateLayout))[2:]
	for i := range digits {
		digits[i] -= '0'
	}
	return digits
}

func parseDate(digits []byte) (time.Time, error) {
	text := []byte("20")
	for _, digit := range digits {
		text = append(text, digit+'0')
	}
	day, err := time.Parse(dateLayout, string(text))
	if err != nil {
		return time.Time{}, fmt.Errorf("% X is not a date", digits)
	}
	return day, nil
}

// Parse reads a certificate. It checks the form, not the signature.
func Parse(b []byte) (Certificate, error) {
	content, err := tlv.Unwrap(b, tagCertificate)
	if err != nil {
		return Certificate{}, fmt.Errorf("CV certificate: %w", err)
	}
	return ParseContent(content)
}

// ParseContent reads what [Certificate.Content] returns.
func ParseContent(content []byte) (Certificate, error) {
	var c Certificate
	if err := c.parse(content); err != nil {
		return Certificate{}, fmt.Errorf("CV certificate: %w", err)
	}
	return c, nil
}

func (c *Certificate) parse(content []byte) error {
	if len(content) > MaxSize {
		return fmt.Errorf("it has %d bytes; the limit is %d", len(content), MaxSize)
	}
	parts, err := tlv.Expect(slices.Clone(content), tagBody, tagSignature)
	if err != nil {
		return err
	}
	c.body, c.signature = parts[0].Raw, parts[1].Value
	fields, err := tlv.Parse(parts[0].Value)
	if err != nil {
		return err
	}
	if !fields.Is(bodyTags...) && !fields.Is(append(slices.Clone(bodyTags), TagExtensions)...) {
		return errors.New("its fields are missing or out of order")
	}
	if string(fields.Value(tagProfile)) != "\x00" {
		return errors.New("its profile is not version 1")
	}
	c.Authority, c.Name, c.chat = string(fields.Value(tagAuthority)), string(fields.Value(tagName)), fields.Value(TagCHAT)
	if c.Role, err = ParseCHAT(c.chat); err != nil {
		return err
	}
	own := namePattern
	if c.Role == Terminal {
		own = terminalNamePattern
	}
	if !namePattern.MatchString(c.Authority) || !own.MatchString(c.Name) {
		return errors.New("a name is two country letters, one to nine characters and a serial number of five")
	}
	if c.From, err = parseDate(fields.Value(tagFrom)); err != nil {
		return err
	}
	if c.Until, err = parseDate(fields.Value(tagUntil)); err != nil {
		return err
	}
	if c.Until.Before(c.From) {
		return errors.New("it ends before it begins")
	}
	if c.Rights, c.HasRights, err = ParseExtensions(fields.Value(TagExtensions)); err != nil {
		return err
	}
	return c.parseKey(fields.Value(tagKey))
}

func (c *Certificate) parseKey(value []byte) error {
	key, err := tlv.Parse(value)
	if err != nil {
		return err
	}
	if !key.Is(tlv.ObjectID, tagPoint) && !key.Is(tlv.ObjectID, 0x81, 0x82, 0x83, 0x84, 0x85, tagPoint, 0x87) {
		return errors.New("its key is not an elliptic-curve key")
	}
	c.Algorithm, c.PublicKey = Algorithm(key[0].Value), key.Value(tagPoint)
	if _, known := hashes[c.Algorithm]; !known {
		return errors.New("its algorithm is not ECDSA with SHA-256, SHA-384 or SHA-512")
	}
	for _, object := range key[1:] {
		if object.Tag != tagPoint {
			c.domain = append(c.domain, object.Raw...)
		}
	}
	return nil
}

// ParseCHAT returns the role in the value of a holder authorisation template.
// Its other bits grant functions of the German card, which these cards lack.
func ParseCHAT(value []byte) (Role, error) {
	chat, err := tlv.Expect(value, tlv.ObjectID, tagData)
	if err != nil || len(chat[1].Value) == 0 {
		return 0, errors.New("the holder authorisation is malformed")
	}
	// A CVCA may be of another terminal type, as in BSI's own worked example.
	role := Role(chat[1].Value[0] >> 6)
	if role != CVCA && (tlv.OID(chat[0].Value) != oidAuthenticationTerminal || len(chat[1].Value) != chatSize) {
		return 0, errors.New("the holder authorisation is not that of an authentication terminal")
	}
	return role, nil
}

// ParseExtensions finds the polymorphic rights in the value of an extensions
// object, and skips other extensions.
func ParseExtensions(value []byte) (rights Rights, found bool, err error) {
	templates, err := tlv.Parse(value)
	if err != nil {
		return 0, false, err
	}
	for _, template := range templates {
		fields, err := tlv.Children(template.Raw, tagTemplate)
		if err != nil {
			return 0, false, err
		}
		if tlv.OID(fields.Value(tlv.ObjectID)) != oidRights {
			continue
		}
		if found || len(fields.Value(tagData)) != 1 {
			return 0, false, errors.New("the polymorphic rights must be one byte, given once")
		}
		rights, found = Rights(fields.Value(tagData)[0]), true
	}
	return rights, found, nil
}
