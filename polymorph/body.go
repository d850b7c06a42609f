package polymorph

import "golang.org/x/crypto/cryptobyte/asn1"

// A layout tells which fields the body of one kind has, and what goes with it
// when it is signed.
type layout struct {
	name   string
	oid    oid
	points int

	typed, diversified, authorized bool
	// activated kinds are signed with u and name its version.
	activated bool
	// polymorphic kinds take no extra elements.
	polymorphic bool
}

var layouts = map[Kind]layout{
	KindPI:  {name: "PI", oid: schemeOID(1, 1, 1), points: 3, activated: true, polymorphic: true},
	KindPP:  {name: "PP", oid: schemeOID(1, 1, 2), points: 3, typed: true, activated: true, polymorphic: true},
	KindPIP: {name: "PIP", oid: schemeOID(1, 1, 5), points: 5, typed: true, activated: true, polymorphic: true},
	KindVI:  {name: "VI", oid: schemeOID(1, 2, 1), points: 3},
	KindVP:  {name: "VP", oid: schemeOID(1, 2, 2), points: 3, typed: true, diversified: true},
	KindDEI: {name: "DEI", oid: schemeOID(1, 2, 9, 2), points: 3, authorized: true, activated: true},
	KindDEP: {name: "DEP", oid: schemeOID(1, 2, 5), points: 3, typed: true, diversified: true, authorized: true, activated: true},
}

func kindOfBody(id oid) Kind {
	for kind, l := range layouts {
		if l.oid == id {
			return kind
		}
	}
	return 0
}

// A ciphertext is an ElGamal encryption of one message under one key, or in a
// PIP of two messages under two keys with one shared t. Its points are
// A = t·G, then each B = M + t·K, then each key K.
type ciphertext []point

func (c ciphertext) halves() int     { return len(c) / 2 }
func (c ciphertext) a() point        { return c[0] }
func (c ciphertext) b(i int) point   { return c[1+i] }
func (c ciphertext) key(i int) point { return c[1+c.halves()+i] }

// operands returns A and the i'th B by address, by which products can tell that
// they share a point.
func (c ciphertext) operands(i int) (a, b *point) { return &c[0], &c[1+i] }

// half returns the encryption of the i'th message alone.
func (c ciphertext) half(i int) ciphertext { return ciphertext{c.a(), c.b(i), c.key(i)} }

// encrypt encrypts each message under the key with the same index.
func encrypt(t scalar, messages []point, keys []*base) ciphertext {
	c := ciphertext{generator.Mul(t)}
	for i, message := range messages {
		c = append(c, message.Add(keys[i].Mul(t)))
	}
	for _, key := range keys {
		c = append(c, key.point)
	}
	return c
}

// randomize returns an unlinkable encryption of the same messages.
func (c ciphertext) randomize(t scalar) ciphertext {
	products := []product{generator.times(t)}
	for i := range c.halves() {
		products = append(products, schemeBase(c.key(i)).times(t))
	}
	fresh := multiply(products)
	for i := range fresh {
		fresh[i] = fresh[i].Add(c[i])
	}
	return append(fresh, c[1+c.halves():]...)
}

// body reads what follows the OID in a body.
func (r *reader) body(kind Kind) (h Header, c ciphertext) {
	l := layouts[kind]
	h.Kind = kind
	h.SchemeKeySet = r.schemeKeySet()
	h.Creator = r.oin(asn1.IA5String, "creator")
	h.Recipient = r.party("recipient")
	if l.typed {
		h.Type = r.identityType()
	}
	c = make(ciphertext, l.points)
	r.nested(asn1.SEQUENCE, "list of points", func(r *reader) {
		for i := range c {
			c[i] = r.point(asn1.OCTET_STRING)
		}
	})
	if l.diversified {
		h.Diversifier = r.diversifier()
	}
	if kind == KindDEI || l.authorized && r.more() {
		h.AuthorizedParty = r.oin(primitive(1), "authorized party")
	}
	return h, c
}

func marshalBody(h Header, c ciphertext) []byte {
	l := layouts[h.Kind]
	return sequence(func(w *writer) {
		w.head(l.oid, h.SchemeKeySet)
		w.text(h.Creator.digits)
		w.party(h.Recipient)
		if l.typed {
			w.number(int64(h.Type))
		}
		w.nested(asn1.SEQUENCE, func(w *writer) {
			for _, p := range encodePoints(c...) {
				w.bytes(asn1.OCTET_STRING, p[:])
			}
		})
		w.diversifier(h.Diversifier)
		if !h.AuthorizedParty.IsZero() {
			w.bytes(primitive(1), []byte(h.AuthorizedParty.digits))
		}
	})
}
