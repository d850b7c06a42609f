package polymorph

import (
	"bytes"
	"crypto/sha256"
	"errors"

	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

const bundleVersion = 1

// A bundle is the keys of one role. It is stored as
//
//	SEQUENCE { name IA5String, version INTEGER, fields... } ‖ SHA-256 of that
//
// The hash is there because any bytes make a master key: a damaged one would
// silently give every person new pseudonyms.
type bundle interface {
	bundleName() string
	// fields names each stored field in order, for reading and writing alike.
	fields(*codec)
}

var errNoKeys = errors.New("the keys are empty; generate or unmarshal them first")

func marshalBundle(b bundle) ([]byte, error) {
	var c codec
	der := sequence(func(w *writer) {
		w.text("sluier " + b.bundleName())
		w.number(bundleVersion)
		c.w = w
		b.fields(&c)
	})
	if c.empty {
		return nil, errNoKeys
	}
	sum := sha256.Sum256(der)
	return append(der, sum[:]...), nil
}

// unmarshalBundle leaves into as it is on an error.
func unmarshalBundle[T any, B interface {
	*T
	bundle
}](into B, data []byte) error {
	name := into.bundleName()
	if len(data) > MaxSize {
		return malformed(name, errTooLarge)
	}
	der := data[:max(0, len(data)-sha256.Size)]
	if sum := sha256.Sum256(der); !bytes.Equal(sum[:], data[len(der):]) {
		return malformed(name, errors.New("the checksum is wrong; restore them from a backup"))
	}
	var parsed T
	err := readDER(der, asn1.SEQUENCE, func(r *reader) {
		if found := r.text("name"); found != "sluier "+name {
			r.fail("the bytes hold %.40q", found)
		}
		if r.number("version") != bundleVersion {
			r.fail("a later release wrote them; upgrade to read them")
		}
		B(&parsed).fields(&codec{r: r})
	})
	if err != nil {
		return malformed(name, err)
	}
	*into = parsed
	return nil
}

// A codec reads fields if it has a reader, and otherwise writes them.
type codec struct {
	r     *reader
	w     *writer
	empty bool // it was asked to write a key that is not there
}

func (c *codec) number(n *int) {
	if c.r != nil {
		*n = c.r.number("number")
	} else {
		c.w.number(int64(*n))
	}
}

func (c *codec) oin(o *OIN) {
	if c.r != nil {
		*o = c.r.oin(asn1.IA5String, "OIN")
	} else {
		c.w.text(o.digits)
	}
}

func (c *codec) party(p *Party) {
	c.oin(&p.OIN)
	c.number(&p.KeySetVersion)
}

func (c *codec) diversifier(d *Diversifier) {
	if c.r != nil {
		*d = c.r.diversifier()
	} else {
		c.w.diversifier(*d)
	}
}

func (c *codec) secrets(secrets ...[]byte) {
	for _, secret := range secrets {
		if c.r == nil {
			c.w.bytes(asn1.OCTET_STRING, secret)
			continue
		}
		raw := c.r.bytes(asn1.OCTET_STRING, "key")
		c.r.expect(len(raw) == len(secret), "key")
		copy(secret, raw)
	}
}

func (c *codec) scalars(scalars ...*scalar) {
	for _, s := range scalars {
		raw := s.Bytes()
		c.secrets(raw)
		if c.r == nil {
			c.empty = c.empty || s.IsZero()
			continue
		}
		parsed, err := brainpool.ParseScalar(raw)
		c.r.expect(err == nil, "key")
		*s = parsed
	}
}

func (c *codec) bases(bases ...**base) {
	for _, b := range bases {
		switch {
		case c.r != nil:
			*b = newBase(c.r.point(asn1.OCTET_STRING))
		case *b == nil:
			c.empty = true
		default:
			c.w.bytes(asn1.OCTET_STRING, (*b).point.Bytes())
		}
	}
}

// more reports whether one more of the optional fields at the end follows.
func (c *codec) more(present bool) bool {
	if c.r != nil {
		return c.r.more()
	}
	return present
}
