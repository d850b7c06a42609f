package polymorph

import (
	"sync/atomic"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// A base is a public point that may be multiplied often. It turns to a table
// once that pays, so a key that is seldom used costs no memory.
type base struct {
	point point
	table *brainpool.Table
	uses  atomic.Int32
}

// tableAfter is about what a table costs, in plain multiplications.
const tableAfter = 8

var generator = &base{point: brainpool.Generator(), table: brainpool.BaseTable()}

func newBase(p point) *base { return &base{point: p, table: brainpool.NewTable(p)} }

func publicBase(secret scalar) *base { return newBase(generator.Mul(secret).Normalized()) }

// use counts one use, and reports whether it should be of the table.
func (b *base) use() bool { return b.uses.Load() >= tableAfter || b.uses.Add(1) > tableAfter }

// Mul returns k times the point, in constant time.
func (b *base) Mul(k scalar) point {
	if b.use() {
		return b.table.Mul(k)
	}
	return b.point.Mul(k)
}

// times is Mul as a product yet to be computed.
func (b *base) times(k scalar) product {
	if b.use() {
		return product{Scalar: k, Table: b.table}
	}
	return product{Scalar: k, Point: &b.point}
}

// schemeBases holds the scheme keys that this process has met lately. Every PIP
// and every key ring carries its own copy of them; here they find one table.
var schemeBases memo[encodedPoint, base]

// maxSchemeBases is far above the Y, Z and U of the key sets in use at one time.
// It keeps made-up keys from holding on to more than 4 MB of tables.
const maxSchemeBases = 32

// schemeBase is newBase for a public key of the scheme.
func schemeBase(p point) *base {
	return schemeBases.get(encodePoint(p), maxSchemeBases, func() *base { return newBase(p) })
}
