package polymorph

import (
	"fmt"
	"io"
	"slices"
)

// A Transformer turns the polymorphic values of one authentication provider
// into VIs and VPs, without learning whose they are. It is safe for concurrent use.
//
// Its keys together with any recipient's key give the scheme's secret y or z,
// so the two must never share a store.
type Transformer struct {
	redacted
	schemeKeySet int
	provider     Party
	identities   masterKey // IE_M
	pseudonyms   masterKey // PE_M
	shuffle      masterKey // PS_M
	audit        auditKey
	// sources starts with the transformer's own key set and version.
	sources []source

	rekeyings memo[rekeyingFor, rekeying]
}

// A source holds what it takes to read the values of one scheme key set and one
// version of the provider's keys.
type source struct {
	schemeKeySet, keySetVersion int
	adherence                   scalar // AA_D
	y, z                        sourceKey
}

// key returns y for a VI and z for a VP.
func (s *source) key(kind Kind) *sourceKey {
	if kind == KindVI {
		return &s.y
	}
	return &s.z
}

type sourceKey struct {
	public *base
	// rekey is the current secret y or z divided by that of the source.
	rekey scalar
}

// Earlier names values that a transformer must still accept: those made under
// an earlier scheme key set, an earlier version of the provider's keys, or both.
type Earlier struct {
	Authority     *Authority
	KeySetVersion int
}

const maxEarlier = 100

// Transformer issues the keys of an authentication provider's transformer.
// Whatever it takes in, it gives out in a's scheme key set.
func (a *Authority) Transformer(provider Party, earlier ...Earlier) (*Transformer, error) {
	if err := a.check(provider); err != nil {
		return nil, err
	}
	if len(earlier) > maxEarlier {
		return nil, fmt.Errorf("a transformer takes at most %d earlier key sets", maxEarlier)
	}
	t := &Transformer{
		schemeKeySet: a.schemeKeySet,
		provider:     provider,
		identities:   a.identities,
		pseudonyms:   a.pseudonyms,
		shuffle:      a.shuffle,
		audit:        a.auditKey(provider.OIN),
	}
	for _, e := range append([]Earlier{{a, provider.KeySetVersion}}, earlier...) {
		from, party := e.Authority, Party{provider.OIN, e.KeySetVersion}
		if err := from.check(party); err != nil {
			return nil, err
		}
		t.sources = append(t.sources, source{
			schemeKeySet:  from.schemeKeySet,
			keySetVersion: e.KeySetVersion,
			adherence:     from.adherence.forParty("AA", party, from.schemeKeySet),
			y:             sourceKey{publicBase(from.y), a.y.Mul(from.y.Invert())},
			z:             sourceKey{publicBase(from.z), a.z.Mul(from.z.Invert())},
		})
	}
	return t, nil
}

// SchemeKeySet returns the version of the key set of what t makes.
func (t *Transformer) SchemeKeySet() int { return t.schemeKeySet }

// Provider returns the authentication provider that t works for.
func (t *Transformer) Provider() Party { return t.provider }

// An Order asks for one VI or VP.
type Order struct {
	Kind      Kind
	Recipient Party
	// Diversifier is for a VP only.
	Diversifier Diversifier
	Form        Form
	// Extra needs FormV2. See [Nonce].
	Extra []Extra
}

// Transform makes one signed message for each order, or none if any fails. The
// messages cannot be linked to the input or to each other. The caller decides
// who may have a VI. One call for several orders is much quicker than a call
// for each.
//
// Message i carries the audit counter audit.Counter+i, so the caller must set
// len(orders) numbers aside.
func (t *Transformer) Transform(rand io.Reader, in Polymorphic, audit Audit, orders ...Order) ([]*Message, error) {
	if in == nil || in.plain().IsZero() {
		return nil, errNoValue
	}
	from, err := t.sourceOf(in.Header())
	if err != nil {
		return nil, err
	}
	failed := func(order Order, err error) error {
		return fmt.Errorf("%s for %s: %w", order.Kind, order.Recipient, err)
	}
	plans := make([]plan, len(orders))
	for i, order := range orders {
		if plans[i], err = t.plan(rand, in.plain(), from, order); err != nil {
			return nil, failed(order, err)
		}
	}
	ciphertexts := carryOut(plans)
	messages := make([]*Message, len(orders))
	for i, order := range orders {
		messages[i] = t.message(order, in.Header(), ciphertexts[i])
		if err := t.sign(rand, messages[i], &plans[i], audit); err != nil {
			return nil, failed(order, err)
		}
		audit.Counter++
	}
	return messages, nil
}

func (t *Transformer) sourceOf(h Header) (*source, error) {
	for i, s := range t.sources {
		if h.SchemeKeySet == s.schemeKeySet && h.Recipient == (Party{t.provider.OIN, s.keySetVersion}) {
			return &t.sources[i], nil
		}
	}
	return nil, fmt.Errorf("%w: the %s is for %s in scheme key set %d, which this transformer does not serve", ErrNoKey, h.Kind, h.Recipient, h.SchemeKeySet)
}

func (t *Transformer) message(order Order, in Header, c ciphertext) *Message {
	m := &Message{
		Header: Header{
			Kind:         order.Kind,
			SchemeKeySet: t.schemeKeySet,
			Creator:      t.provider.OIN,
			Recipient:    order.Recipient,
			Diversifier:  order.Diversifier,
		},
		Form:       order.Form,
		Extra:      slices.Clone(order.Extra),
		ciphertext: c,
	}
	if order.Kind == KindVP {
		m.Type = in.Type
	}
	return m
}

func (t *Transformer) sign(rand io.Reader, m *Message, p *plan, audit Audit) (err error) {
	if m.Audit, err = t.audit.seal(audit); err != nil {
		return err
	}
	return m.seal(audit.Time, func(algorithm oid, tbs []byte) (signature, error) {
		return signTransformed(rand, algorithm, tbs, p.factor, p.scheme)
	})
}

func (*Transformer) bundleName() string { return "transformer keys" }

func (t *Transformer) fields(c *codec) {
	c.number(&t.schemeKeySet)
	c.party(&t.provider)
	c.secrets(t.identities[:], t.pseudonyms[:], t.shuffle[:], t.audit[:])
	for i := 0; i == 0 || c.more(i < len(t.sources)); i++ {
		if i == len(t.sources) {
			t.sources = append(t.sources, source{})
		}
		s := &t.sources[i]
		c.number(&s.schemeKeySet)
		c.number(&s.keySetVersion)
		c.scalars(&s.adherence, &s.y.rekey, &s.z.rekey)
		c.bases(&s.y.public, &s.z.public)
	}
}

// MarshalBinary reveals the keys, for storage.
func (t *Transformer) MarshalBinary() ([]byte, error) { return marshalBundle(t) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (t *Transformer) UnmarshalBinary(data []byte) error { return unmarshalBundle(t, data) }
