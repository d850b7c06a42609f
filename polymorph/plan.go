package polymorph

import (
	"errors"
	"io"
	"slices"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// A plan is the arithmetic for one order, written down so that the products of
// all orders can be computed together. With n the shuffle factor, e the
// recipient's factor, J the scheme's Y or Z and t fresh, the new ciphertext is
//
//	(n/e·A + t·G,  n·B + t·e·J,  e·J)
//
// That shuffles and re-keys in one step. Randomising last gives the same
// distribution as randomising first, and needs only fixed bases.
type plan struct {
	scheme   *base  // J
	factor   scalar // e: IE_D or PE_D
	products [planSize]product
}

const planSize = 5

func (t *Transformer) plan(rand io.Reader, in value, from *source, order Order) (p plan, _ error) {
	if err := order.Recipient.check(); err != nil {
		return p, err
	}
	var (
		kind    Kind
		key     sourceKey
		shuffle = from.adherence
	)
	switch {
	case order.Kind == KindVP:
		kind, key, p.scheme = KindPP, from.z, t.sources[0].z.public
		p.factor = t.pseudonyms.forParty("PE", order.Recipient, t.schemeKeySet)
		shuffle = shuffle.Mul(t.shuffle.shuffle(order.Recipient.OIN, order.Diversifier))
	case order.Kind != KindVI:
		return p, errors.New("a transformer makes only a VI or a VP")
	case !order.Diversifier.IsZero():
		return p, errors.New("only a VP takes a diversifier")
	default:
		kind, key, p.scheme = KindPI, from.y, t.sources[0].y.public
		p.factor = t.identities.forParty("IE", order.Recipient, t.schemeKeySet)
	}
	half, err := in.halfOf(kind)
	if err != nil {
		return p, err
	}
	c := in.content.ciphertext
	if !c.key(half).Equal(key.public.point) {
		return p, errors.New("the input is not encrypted under this scheme's public key")
	}
	fresh, err := randomScalar(rand)
	if err != nil {
		return p, err
	}
	a, b := c.operands(half)
	p.products = [...]product{
		{Scalar: shuffle.Mul(p.factor.Mul(key.rekey).Invert()), Point: a}, generator.times(fresh),
		{Scalar: shuffle, Point: b}, p.scheme.times(fresh.Mul(p.factor)),
		p.scheme.times(p.factor),
	}
	return p, nil
}

// assembleCiphertexts takes the values of the products of several plans, and
// returns a ciphertext for each, ready to encode.
func assembleCiphertexts(values []point) []ciphertext {
	var points ciphertext
	for v := range slices.Chunk(values, planSize) {
		points = append(points, v[0].Add(v[1]), v[2].Add(v[3]), v[4])
	}
	brainpool.Normalize(points)
	return slices.Collect(slices.Chunk(points, layouts[KindVP].points))
}
