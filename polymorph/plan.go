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
	*rekeying
	products [planSize]product
}

const planSize = 4

// A rekeying is the part of a plan that is the same at every login.
type rekeying struct {
	scheme  *base  // J
	factor  scalar // e: IE_D or PE_D
	inverse scalar // 1/e, and the step from the source's key set to this one
	public  point  // e·J
}

type rekeyingFor struct {
	from      *source
	kind      Kind
	recipient Party
}

// maxRekeyings holds a transformer's memory of them to about 2 MB.
const maxRekeyings = 4096

func (t *Transformer) rekeying(from *source, order Order) *rekeying {
	return t.rekeyings.get(rekeyingFor{from, order.Kind, order.Recipient}, maxRekeyings, func() *rekeying {
		master, label := &t.pseudonyms, "PE"
		if order.Kind == KindVI {
			master, label = &t.identities, "IE"
		}
		j, e := t.sources[0].key(order.Kind).public, master.forParty(label, order.Recipient, t.schemeKeySet)
		return &rekeying{j, e, e.Mul(from.key(order.Kind).rekey).Invert(), j.Mul(e).Normalized()}
	})
}

func (t *Transformer) plan(rand io.Reader, in value, from *source, order Order) (p plan, _ error) {
	if err := order.Recipient.check(); err != nil {
		return p, err
	}
	kind, shuffle := KindPI, from.adherence
	switch {
	case order.Kind == KindVP:
		kind, shuffle = KindPP, shuffle.Mul(t.shuffle.shuffle(order.Recipient.OIN, order.Diversifier))
	case order.Kind != KindVI:
		return p, errors.New("a transformer makes only a VI or a VP")
	case !order.Diversifier.IsZero():
		return p, errors.New("only a VP takes a diversifier")
	}
	half, err := in.halfOf(kind)
	if err != nil {
		return p, err
	}
	c := in.content.ciphertext
	if !c.key(half).Equal(from.key(order.Kind).public.point) {
		return p, errors.New("the input is not encrypted under this scheme's public key")
	}
	fresh, err := randomScalar(rand)
	if err != nil {
		return p, err
	}
	a, b := c.operands(half)
	r := t.rekeying(from, order)
	return plan{r, [...]product{
		{Scalar: shuffle.Mul(r.inverse), Point: a}, generator.times(fresh),
		{Scalar: shuffle, Point: b}, r.scheme.times(fresh.Mul(r.factor)),
	}}, nil
}

// carryOut returns the ciphertext of each plan, ready to encode.
func carryOut(plans []plan) []ciphertext {
	products := make([]product, 0, len(plans)*planSize)
	for i := range plans {
		products = append(products, plans[i].products[:]...)
	}
	values := multiply(products)
	var points ciphertext
	for i := range plans {
		v := values[i*planSize:]
		points = append(points, v[0].Add(v[1]), v[2].Add(v[3]), plans[i].public)
	}
	brainpool.Normalize(points)
	return slices.Collect(slices.Chunk(points, layouts[KindVP].points))
}
