package polymorph

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A CardFormat is a way in which a card writes its points. Regular formats
// include the scheme's Y and Z; reduced ones leave them out.
type CardFormat uint8

// The values are the last arc of the retrieval OID.
const (
	CardRegularUncompressed CardFormat = iota + 1
	CardRegularCompressed
	CardReducedCompressed // the one that DigiD asks for
	CardReducedUncompressed
)

func (f CardFormat) regular() bool { return f == CardRegularUncompressed || f == CardRegularCompressed }
func (f CardFormat) compressed() bool {
	return f == CardRegularCompressed || f == CardReducedCompressed
}

// A CardRequest is what a terminal asks of a card: a PIP, PI or PP in a format.
type CardRequest struct {
	Kind   Kind
	Format CardFormat
}

const (
	tagCardAnswer asn1.Tag = 0x7c

	// Context tags within the answer.
	cardA             = 0
	cardSchemeVersion = 5
	cardSchemeKeySet  = 6
	cardCreator       = 7
	cardRecipient     = 8
	cardKeySet        = 9
	cardType          = 10
	cardSequence      = 11

	maxSequence = 16
)

// A cardHalf holds the context tags for one half of a PIP.
type cardHalf struct {
	b, key  int
	keyType KeyType
}

var cardKinds = map[Kind]struct {
	arc    byte
	halves []cardHalf
}{
	KindPIP: {3, []cardHalf{{1, 3, KeyY}, {2, 4, KeyZ}}},
	KindPP:  {4, []cardHalf{{2, 4, KeyZ}}},
	KindPI:  {5, []cardHalf{{1, 3, KeyY}}},
}

var errCardRequest = errors.New("a card gives a PIP, PI or PP in one of four formats")

// OID returns the content bytes of the retrieval OID, or nil if there is none
// for this request.
func (r CardRequest) OID() []byte {
	kind, ok := cardKinds[r.Kind]
	if !ok || r.Format < CardRegularUncompressed || r.Format > CardReducedUncompressed {
		return nil
	}
	return []byte(schemeOID(9, kind.arc, byte(r.Format)))
}

// ParseCardRequest reads the content bytes of a retrieval OID.
func ParseCardRequest(id []byte) (CardRequest, error) {
	if len(id) > 0 {
		for kind := range cardKinds {
			if r := (CardRequest{kind, CardFormat(id[len(id)-1])}); string(r.OID()) == string(id) {
				return r, nil
			}
		}
	}
	return CardRequest{}, errCardRequest
}

// CardAnswer randomises the value and writes it as a card does, in a 7C data
// object. A PIP can also answer a request for one of its halves. The sequence
// number is an even number of digits, at most 16.
func (v value) CardAnswer(rand io.Reader, request CardRequest, sequence string) ([]byte, error) {
	if request.OID() == nil {
		return nil, errCardRequest
	}
	if sequence == "" || len(sequence) > maxSequence || len(sequence)%2 != 0 || !allDigits(sequence) {
		return nil, errors.New("a card's sequence number is an even number of digits, from 2 to 16")
	}
	v, err := v.as(request.Kind)
	if err != nil {
		return nil, err
	}
	if v, err = v.randomize(rand); err != nil {
		return nil, err
	}
	var w writer
	w.nested(tagCardAnswer, func(w *writer) {
		w.oid(oid(request.OID()))
		w.nested(constructed(0), func(w *writer) {
			w.cardPoints(request, v.content.ciphertext)
			w.cardHeader(v.Header())
			w.bcd(cardSequence, sequence)
		})
	})
	return w, nil
}

func (w *writer) cardPoints(request CardRequest, c ciphertext) {
	for i, tag := range request.pointTags() {
		if request.Format.compressed() {
			w.bytes(primitive(tag), c[i].Compressed())
		} else {
			w.bytes(primitive(tag), c[i].Bytes())
		}
	}
}

// pointTags lists the tags of the points in an answer, in the order of a ciphertext.
func (r CardRequest) pointTags() []int {
	tags := []int{cardA}
	for _, half := range cardKinds[r.Kind].halves {
		tags = append(tags, half.b)
	}
	if r.Format.regular() {
		for _, half := range cardKinds[r.Kind].halves {
			tags = append(tags, half.key)
		}
	}
	return tags
}

func (w *writer) cardHeader(h Header) {
	number := func(tag, n int) { w.unsigned(primitive(tag), binary.BigEndian.AppendUint32(nil, uint32(n))) }
	number(cardSchemeVersion, schemeVersion)
	number(cardSchemeKeySet, h.SchemeKeySet)
	w.bcd(cardCreator, h.Creator.digits)
	w.bcd(cardRecipient, h.Recipient.OIN.digits)
	number(cardKeySet, h.Recipient.KeySetVersion)
	if layouts[h.Kind].typed {
		number(cardType, int(h.Type))
	}
}

func (w *writer) bcd(tag int, digits string) {
	packed := make([]byte, len(digits)/2)
	for i := range packed {
		packed[i] = digits[2*i]<<4 | digits[2*i+1]&0xf
	}
	w.bytes(primitive(tag), packed)
}

// A CardReading is what a card gave. It is not signed, so it is only as good as
// the chip authentication of the session that it came from.
type CardReading struct {
	redacted
	// Request is what the card says that it answered.
	Request CardRequest
	// Value is a PIP, PI or PP, as Request.Kind says.
	Value Polymorphic
	// Sequence tells one person's cards apart.
	Sequence string
}

// ParseCardAnswer reads a card's 7C data object. It puts Y and Z back in a
// reduced format, and checks them in a regular one.
func (s *SchemeKeys) ParseCardAnswer(data []byte) (CardReading, error) {
	var (
		reading CardReading
		h       Header
		c       ciphertext
	)
	err := readDER(data, tagCardAnswer, func(r *reader) {
		request, err := ParseCardRequest([]byte(r.oid()))
		r.check(err)
		reading.Request = request
		r.nested(constructed(0), "polymorphic data", func(r *reader) {
			for _, tag := range request.pointTags() {
				c = append(c, r.point(primitive(tag)))
			}
			h = r.cardHeader(request.Kind)
			reading.Sequence = r.bcd(cardSequence, "sequence number", 2, maxSequence)
		})
	})
	if err != nil {
		return CardReading{}, malformed("card answer", err)
	}
	for i, half := range cardKinds[h.Kind].halves {
		key, err := s.newest(half.keyType, h.SchemeKeySet)
		switch {
		case err != nil:
			return CardReading{}, err
		case !reading.Request.Format.regular():
			c = append(c, key)
		case !c.key(i).Equal(key):
			return CardReading{}, errors.New("the card holds the public keys of another scheme")
		}
	}
	reading.Value = newValue(h, c).typed()
	return reading, nil
}

func (r *reader) cardHeader(kind Kind) Header {
	r.check(checkSchemeVersion(r.cardNumber(cardSchemeVersion, "scheme version")))
	h := Header{Kind: kind, SchemeKeySet: r.cardNumber(cardSchemeKeySet, "scheme key set version")}
	h.Creator = OIN{r.bcd(cardCreator, "creator", oinLength, oinLength)}
	h.Recipient.OIN = OIN{r.bcd(cardRecipient, "recipient", oinLength, oinLength)}
	h.Recipient.KeySetVersion = r.cardNumber(cardKeySet, "key set version")
	if layouts[kind].typed {
		n := r.cardNumber(cardType, "identity type")
		r.expect(n >= 'A' && n <= 'Z', "identity type")
		h.Type = IdentityType(n)
	}
	return h
}

// cardNumber reads an unsigned number, which a card may pad to a fixed width.
func (r *reader) cardNumber(tag int, name string) int {
	raw := r.bytes(primitive(tag), name)
	var n uint64
	for _, b := range raw {
		n = n<<8 | uint64(b)
	}
	r.expect(len(raw) > 0 && len(raw) <= 8 && n <= maxVersion, name)
	return int(n)
}

func (r *reader) bcd(tag int, name string, fewest, most int) string {
	raw := r.bytes(primitive(tag), name)
	if r.expect(2*len(raw) >= fewest && 2*len(raw) <= most, name); r.failed() {
		return ""
	}
	digits := hex.EncodeToString(raw)
	r.expect(allDigits(digits), name)
	return digits
}
