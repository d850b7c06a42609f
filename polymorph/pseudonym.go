package polymorph

import (
	"bytes"
	"database/sql/driver"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

var pseudonymOID = schemeOID(1, 3, 2)

// A Pseudonym stands for one person at one recipient. Pseudonyms can be
// compared with ==, print as "[redacted]", and are [Pseudonym.Base64] in JSON
// and SQL. The zero value is none: "" in JSON, NULL in SQL.
//
// Both == and Base64 include the scheme key set. To know a person again after
// [Authority.Next], use [KeyRing.WithClosingKey] or look them up by [Pseudonym.Point].
type Pseudonym struct {
	redacted
	core
	recipient Party
}

// core is what a pseudonym and a migration pseudonym have in common.
type core struct {
	schemeKeySet int
	kind         IdentityType
	diversifier  Diversifier
	point        encodedPoint
}

// SchemeKeySet returns the version of the scheme's keys.
func (c core) SchemeKeySet() int { return c.schemeKeySet }

// Type tells what sort of identifier is behind the pseudonym.
func (c core) Type() IdentityType { return c.kind }

// Diversifier returns the diversifier, if there is one.
func (c core) Diversifier() Diversifier { return c.diversifier }

// IsZero reports whether this is the zero value.
func (c core) IsZero() bool { return c.point == encodedPoint{} }

func (c core) times(k scalar) (core, error) {
	p, err := brainpool.ParsePoint(c.point[:])
	if err != nil {
		return core{}, err
	}
	c.point = encodePoint(p.Mul(k))
	return c, nil
}

// core reads the fields with which both structures end.
func (r *reader) core(schemeKeySet int) core {
	kind := r.identityType()
	raw, err := decodeBase64([]byte(r.text("value")))
	r.expect(err == nil, "value")
	p, err := brainpool.ParsePoint(raw)
	if r.check(err); r.failed() {
		return core{}
	}
	return core{schemeKeySet, kind, r.diversifier(), encodePoint(p)}
}

func (w *writer) core(c core) {
	w.number(int64(c.kind))
	w.text(string(encodeBase64(c.point[:])))
	w.diversifier(c.diversifier)
}

// ParsePseudonym reads a pseudonym from base64 or DER. The other text forms
// leave out the recipient; [KeyRing.ParsePseudonym] reads those.
func ParsePseudonym(data []byte) (Pseudonym, error) {
	var p Pseudonym
	_, err := readEncoded("pseudonym", data, func(r *reader) {
		if id := r.oid(); id != pseudonymOID {
			r.misplaced(id, describe(pseudonymOID))
		}
		schemeKeySet := r.schemeKeySet()
		p.recipient = r.party("recipient")
		p.core = r.core(schemeKeySet)
	})
	if err != nil {
		return Pseudonym{}, err
	}
	return p, nil
}

// ParsePseudonym reads a pseudonym in any form. The Standard, Short and Compact
// forms hold only a point and a closing key version. For those it takes the
// recipient and scheme key set from the ring's one key that fits that version,
// and assumes a BSN and no diversifier.
func (r *KeyRing) ParsePseudonym(data []byte) (Pseudonym, error) {
	version, encoded, err := ParseBarePseudonym(data)
	if err != nil {
		if text := bytes.TrimSpace(data); bytes.HasPrefix(text, []byte("M")) || !isPrintable(string(text)) {
			return ParsePseudonym(data)
		}
		return Pseudonym{}, err
	}
	var p Pseudonym
	for _, k := range r.keys {
		holder := k.label.Recipient
		if k.label.Type == KeyMigrationSource {
			holder = k.label.Migration.Source
		} else if k.label.Type != KeyClosing {
			continue
		}
		if holder.KeySetVersion != version {
			continue
		}
		fit := Pseudonym{recipient: holder, core: core{k.label.SchemeKeySet, TypeBSN, Diversifier{}, encodedPoint(encoded)}}
		if !p.IsZero() && p != fit {
			return Pseudonym{}, fmt.Errorf("this form of pseudonym names no recipient, and the keys of several have version %d; give only its own keys", version)
		}
		p = fit
	}
	if p.IsZero() {
		return p, fmt.Errorf("%w: add the closing key or migration source key with version %d", ErrNoKey, version)
	}
	return p, nil
}

// ParseBarePseudonym reads the Standard, Short or Compact form of a pseudonym,
// and returns all that it holds: a closing key version and an uncompressed point.
func ParseBarePseudonym(text []byte) (closingVersion int, point []byte, err error) {
	if len(text) > MaxSize {
		return 0, nil, malformed("pseudonym", errTooLarge)
	}
	text = bytes.TrimSpace(text)
	digits, value, found := bytes.Cut(text, []byte("|"))
	if split := len(text) - 2*len(encodedPoint{}); !found && split > 0 {
		digits, value = text[:split], text[split:]
	}
	version, versionErr := strconv.ParseUint(string(digits), 10, 31)
	raw, err := hex.AppendDecode(nil, value)
	if err != nil {
		raw, err = decodeBase64(value)
	}
	if versionErr != nil || err != nil || len(raw) == 0 {
		return 0, nil, malformed("pseudonym", errors.New("it is in none of the known forms; check that it was copied whole and on its own"))
	}
	p, err := brainpool.ParsePoint(raw)
	if err != nil {
		return 0, nil, malformed("pseudonym", err)
	}
	return int(version), p.Bytes(), nil
}

// Recipient returns the recipient, with the version of its closing key.
func (p Pseudonym) Recipient() Party { return p.recipient }

// Point reveals the pseudonym itself, as a compressed point of 41 bytes.
func (p Pseudonym) Point() []byte {
	if p.IsZero() {
		return nil
	}
	return p.point.compressed()
}

// Base64 reveals the pseudonym as the base64 of its DER, the form that BSNk
// advises for storage.
func (p Pseudonym) Base64() string { return string(encodeBase64(p.der())) }

// Standard reveals the pseudonym in the standard form of Logius' decryptor of
// 2018: eight digits of closing key version, then the point in hex.
func (p Pseudonym) Standard() string {
	return fmt.Sprintf("%08d%X", p.recipient.KeySetVersion, p.point[:])
}

// Short reveals the pseudonym in that decryptor's short form: the closing key
// version, "|", and the compressed point in hex.
func (p Pseudonym) Short() string { return fmt.Sprintf("%d|%X", p.recipient.KeySetVersion, p.Point()) }

// Compact reveals the pseudonym in the form that DigiD uses inside: like Short,
// but in base64.
func (p Pseudonym) Compact() string {
	return fmt.Sprintf("%d|%s", p.recipient.KeySetVersion, encodeBase64(p.Point()))
}

func (p Pseudonym) der() []byte {
	if p.IsZero() {
		return nil
	}
	return sequence(func(w *writer) {
		w.head(pseudonymOID, p.schemeKeySet)
		w.party(p.recipient)
		w.core(p.core)
	})
}

// MarshalText is [Pseudonym.Base64].
func (p Pseudonym) MarshalText() ([]byte, error) { return encodeBase64(p.der()), nil }

// UnmarshalText is [ParsePseudonym], except that empty text gives the zero value.
func (p *Pseudonym) UnmarshalText(text []byte) (err error) {
	if *p = (Pseudonym{}); len(text) > 0 {
		*p, err = ParsePseudonym(text)
	}
	return err
}

// Value stores the pseudonym in an SQL text column.
func (p Pseudonym) Value() (driver.Value, error) { return textColumn(encodeBase64(p.der())), nil }

// Scan reads an SQL column of base64 or DER.
func (p *Pseudonym) Scan(column any) error { return scanText(p, column) }
