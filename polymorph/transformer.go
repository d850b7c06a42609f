package polymorph

import (
	"errors"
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
}

// A source holds what it takes to read the values of one scheme key set and one
// version of the provider's keys.
type source struct {
	schemeKeySet, keySetVersion int
	adherence                   scalar // AA_D
	y, z                        sourceKey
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
// who may have a VI.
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
	messages := make([]*Message, len(orders))
	for i, order := range orders {
		if messages[i], err = t.transform(rand, in.plain(), from, order, audit); err != nil {
			return nil, fmt.Errorf("%s for %s: %w", order.Kind, order.Recipient, err)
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

func (t *Transformer) transform(rand io.Reader, in value, from *source, order Order, audit Audit) (*Message, error) {
	if err := order.Recipient.check(); err != nil {
		return nil, err
	}
	var (
		half    Kind
		key     sourceKey
		scheme  *base  // Y or Z
		factor  scalar // IE_D or PE_D
		shuffle = from.adherence
	)
	switch {
	case order.Kind == KindVP:
		half, key, scheme = KindPP, from.z, t.sources[0].z.public
		factor = t.pseudonyms.forParty("PE", order.Recipient, t.schemeKeySet)
		shuffle = shuffle.Mul(t.shuffle.shuffle(order.Recipient.OIN, order.Diversifier))
	case order.Kind != KindVI:
		return nil, errors.New("a transformer makes only a VI or a VP")
	case !order.Diversifier.IsZero():
		return nil, errors.New("only a VP takes a diversifier")
	default:
		half, key, scheme = KindPI, from.y, t.sources[0].y.public
		factor = t.identities.forParty("IE", order.Recipient, t.schemeKeySet)
	}
	in, err := in.as(half)
	if err != nil {
		return nil, err
	}
	c := in.content.ciphertext
	if !c.key(0).Equal(key.public.point) {
		return nil, errors.New("the input is not encrypted under this scheme's public key")
	}
	fresh, err := randomScalar(rand)
	if err != nil {
		return nil, err
	}
	m := &Message{
		Header: Header{
			Kind:         order.Kind,
			SchemeKeySet: t.schemeKeySet,
			Creator:      t.provider.OIN,
			Recipient:    order.Recipient,
			Type:         in.Header().Type,
			Diversifier:  order.Diversifier,
		},
		Form:  order.Form,
		Extra: slices.Clone(order.Extra),
		// Shuffle and re-key in one step. Randomising last gives the same
		// distribution as randomising first, and needs only fixed bases.
		ciphertext: ciphertext{
			c.a().Mul(shuffle.Mul(factor.Mul(key.rekey).Invert())).Add(generator.Mul(fresh)),
			c.b(0).Mul(shuffle).Add(scheme.Mul(fresh.Mul(factor))),
			scheme.Mul(factor),
		},
	}
	if m.Audit, err = t.audit.seal(audit); err != nil {
		return nil, err
	}
	return m, m.seal(audit.Time, func(algorithm oid, tbs []byte) (signature, error) {
		return signTransformed(rand, algorithm, tbs, factor, scheme)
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
