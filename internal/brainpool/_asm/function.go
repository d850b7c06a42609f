package main

import (
	"fmt"
	"log"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A field routine finds the addresses of its result and its operands in these
// registers. The result may be an operand. Any other register may be lost.
var (
	result = Mem{Base: R15}
	first  = Mem{Base: RSI}
	second = Mem{Base: RDI}
	third  = Mem{Base: RBX}
)

// A backEnd is one way to hold field elements.
type backEnd struct {
	suffix string // of the names of its functions
	size   int    // of an element, in bytes

	enter, leave func()

	// beforeSub prepares the subtraction of at most bound·p. It is nil where
	// elements are always fully reduced.
	beforeSub func(bound int)

	// fused says that there is a routine mulMinusSquare.
	fused bool
}

// Where elements are not fully reduced, the generator proves that they stay
// small. A variable's bound says how many times p it can be at most.
const (
	productBound    = 2       // of any product of operands within operandBound
	coordinateBound = 32      // of a coordinate that enters or leaves a function
	operandBound    = 1 << 20 // x·y/2³⁶⁴ stays below p
)

// A variable is an element behind a pointer parameter, or on the stack.
type variable struct {
	parameter string
	offset    int
	bound     int
}

type point struct{ x, y, z *variable }

// A function is a Go-callable function in the making.
type function struct {
	*backEnd
	frame       Mem
	temporaries int
}

const (
	cacheLine      = 64
	maxTemporaries = 6
)

func (b *backEnd) begin(name, signature string) *function {
	TEXT(name+b.suffix, 0, signature)
	b.enter()
	return &function{backEnd: b}
}

func (f *function) end() {
	f.leave()
	RET()
}

func (f *function) temporary() *variable {
	if f.temporaries == 0 {
		f.frame = AllocLocal(maxTemporaries*f.size + cacheLine)
	}
	if f.temporaries++; f.temporaries > maxTemporaries {
		log.Fatal("too many temporaries")
	}
	return &variable{offset: (f.temporaries - 1) * f.size}
}

func (f *function) element(parameter string, index int) *variable {
	return &variable{parameter, index * f.size, coordinateBound}
}

func (f *function) point(parameter string) point {
	return point{f.element(parameter, 0), f.element(parameter, 1), f.element(parameter, 2)}
}

func (f *function) address(v *variable, to Register) {
	switch {
	case v.parameter != "":
		Load(Param(v.parameter), to)
		if v.offset != 0 {
			ADDQ(U32(v.offset), to)
		}
	case f.size%cacheLine == 0:
		// Go aligns the stack to 8 bytes only, and a vector that straddles two
		// cache lines is slow.
		LEAQ(f.frame.Offset(v.offset+cacheLine-1), to)
		ANDQ(I8(-cacheLine), to)
	default:
		LEAQ(f.frame.Offset(v.offset), to)
	}
}

// routine starts a field routine, which only assembly can call.
func routine(name, doc string) {
	TEXT(name+"<>", NOSPLIT, "func()")
	Comment(doc)
}

func (f *function) call(name string, z *variable, bound int, operands ...*variable) {
	for i, v := range operands {
		if v.bound == 0 || v.bound > operandBound {
			log.Fatalf("%s: an operand is unset or too large: %d·p", name, v.bound)
		}
		f.address(v, []Mem{first, second, third}[i].Base)
	}
	f.address(z, result.Base)
	CALL(LabelRef(fmt.Sprintf("·%s<>(SB)", name)))
	z.bound = bound
}

func (f *function) mul(z, x, y *variable) { f.call("mul", z, productBound, x, y) }
func (f *function) square(z, x *variable) { f.call("square", z, productBound, x) }
func (f *function) add(z, x, y *variable) { f.call("add", z, x.bound+y.bound, x, y) }
func (f *function) half(z, x *variable)   { f.call("half", z, x.bound/2+1, x) }

func (f *function) sub(z, x, y *variable) {
	if f.beforeSub != nil {
		f.beforeSub(y.bound)
	}
	f.call("sub", z, x.bound+y.bound, x, y)
}

// mulMinusSquare sets z to x·y − w², and may overwrite w.
func (f *function) mulMinusSquare(z, x, y, w *variable) {
	if f.fused {
		f.call("mulMinusSquare", z, productBound, x, y, w)
		return
	}
	f.square(w, w)
	f.mul(z, x, y)
	f.sub(z, z, w)
}

// entryPoints emits the functions that both back ends have.
func (b *backEnd) entryPoints() {
	words := b.size / 8

	f := b.begin("mul", fmt.Sprintf("func(z, x, y *[%d]uint64)", words))
	f.mul(f.element("z", 0), f.element("x", 0), f.element("y", 0))
	f.end()

	affine, jacobian := fmt.Sprintf(", q *[2][%d]uint64", words), fmt.Sprintf(", q *[3][%d]uint64", words)
	for _, formula := range []struct {
		name, parameters string
		emit             func(f *function, r, q point)
	}{
		{"double", "", func(f *function, r, _ point) { f.double(r) }},
		{"addDistinct", jacobian, (*function).addDistinct},
		{"addAffine", affine, (*function).addAffine},
		{"chord", affine, func(f *function, r, q point) { f.chord(r, q.x, q.y) }},
	} {
		f := b.begin(formula.name, fmt.Sprintf("func(r *[3][%d]uint64%s)", words, formula.parameters))
		r, q := f.point("r"), f.point("q")
		formula.emit(f, r, q)
		if bound := max(r.x.bound, r.y.bound, r.z.bound, q.x.bound, q.y.bound); bound > coordinateBound {
			log.Fatalf("%s leaves a coordinate of up to %d·p", formula.name, bound)
		}
		f.end()
	}
}
