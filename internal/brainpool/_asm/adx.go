package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const words = 5

// adx holds an element as package brainpool does: five words, in Montgomery
// form for R = 2³²⁰, fully reduced. MULX leaves the flags alone, so ADOX can
// sum the low halves of a row of products while ADCX sums the high halves.
type adx struct{ p, negInverse Mem }

func generateADX() {
	a := adx{constant("p", prime, words, 64), constant("negInverse", negInverse(64), 1, 64)}
	a.mul()
	a.square()
	a.mulMinusSquare()
	a.add()
	a.sub()
	a.half()

	b := &backEnd{suffix: "ADX", size: 8 * words, fused: true, enter: func() {}, leave: func() {}}
	b.entryPoints()
	f := b.begin("square", "func(z, x *[5]uint64)")
	f.square(f.element("z", 0), f.element("x", 0))
	f.end()
	lookupAVX2("lookupAffineAVX2", 2)
	lookupAVX2("lookupJacobianAVX2", 3)
}

// registers leaves out RDX, which MULX reads, and those that hold addresses.
func registers() []Register { return []Register{R8, R9, R10, R11, R12, R13, R14, RAX, RBX, RCX} }

// chain emits an operation on several words: start for the lowest, then next.
func chain(start, next func(Op, Op), from Mem, to []Register) {
	for i, r := range to {
		start(from.Offset(8*i), r)
		start = next
	}
}

func store(t []Register) {
	for i, r := range t {
		MOVQ(r, result.Offset(8*i))
	}
}

// finish stores t modulo p and returns. The six words of t are below 2p.
func (a adx) finish(t []Register) {
	var spare []Register
	for _, r := range append(registers(), RDX) {
		if !slices.Contains(t, r) {
			spare = append(spare, r)
		}
	}
	for i := range words {
		MOVQ(t[i], spare[i])
	}
	chain(SUBQ, SBBQ, a.p, spare[:words])
	SBBQ(U8(0), t[words])
	for i := range words {
		CMOVQCC(spare[i], t[i])
	}
	store(t[:words])
	RET()
}

// addRow adds RDX times the words at x to t. The flags must be clear. It leaves
// OF to be added to the last word that it touched, and CF to the one above.
func addRow(t []Register, x Mem, count int, lo, hi Register) {
	for j := range count {
		MULXQ(x.Offset(8*j), lo, hi)
		ADOXQ(lo, t[j])
		ADCXQ(hi, t[j+1])
	}
}

// setRow sets t to RDX times the words at x.
func setRow(t []Register, x Mem, count int, lo Register) {
	MULXQ(x, t[0], t[1])
	add := ADDQ
	for j := 1; j < count; j++ {
		MULXQ(x.Offset(8*j), lo, t[j+1])
		add(lo, t[j])
		add = ADCQ
	}
	ADCQ(U8(0), t[count])
}

// quotient sets RDX so that adding RDX·p clears the word low.
func (a adx) quotient(low Register) {
	MOVQ(low, RDX)
	IMULQ(a.negInverse, RDX)
}

// Between rounds t is below 2p. So t + x·yᵢ < (2⁶⁴ + 1)·p fits in six words, and
// the bit that the reduction carries out goes into the word it has just cleared.
func (a adx) mul() {
	routine("mul", "(R15) = (SI)·(DI)/R mod p")
	r := registers()
	t, lo, hi, zero := r[:6:6], r[6], r[7], r[8]
	for i := range words {
		Commentf("Word %d", i)
		MOVQ(second.Offset(8*i), RDX)
		if i == 0 {
			setRow(t, first, words, lo)
		} else {
			XORQ(zero, zero)
			addRow(t, first, words, lo, hi)
			ADOXQ(zero, t[words])
		}
		a.quotient(t[0])
		XORQ(zero, zero)
		addRow(t, a.p, words, lo, hi)
		ADOXQ(zero, t[words])
		ADCXQ(zero, t[0])
		ADOXQ(zero, t[0])
		t = append(t[1:], t[0])
	}
	a.finish(t)
}

func (a adx) square() {
	routine("square", "(R15) = (SI)²/R mod p")
	a.reduce(wideSquare())
}

// mulMinusSquare saves a reduction: the two products share one.
func (a adx) mulMinusSquare() {
	routine("mulMinusSquare", "(R15) = ((SI)·(DI) − (BX)²)/R mod p")
	product := AllocLocal(8 * 2 * words)
	r := registers()
	t, lo, hi, zero := r[:6:6], r[6], r[7], RCX
	XORQ(zero, zero)
	for i := range words {
		MOVQ(second.Offset(8*i), RDX)
		if i == 0 {
			setRow(t, first, words, lo)
		} else {
			XORQ(t[words], t[words])
			addRow(t, first, words, lo, hi)
			ADOXQ(zero, t[words])
		}
		MOVQ(t[0], product.Offset(8*i))
		t = append(t[1:], t[0])
	}
	for i := range words {
		MOVQ(t[i], product.Offset(8*(words+i)))
	}

	MOVQ(third.Base, first.Base)
	t, lo, hi = wideSquare()
	Comment("Subtract, and add p·R if that borrows")
	subtract := SUBQ
	for i := range t {
		MOVQ(product.Offset(8*i), lo)
		subtract(t[i], lo)
		t[i], lo, subtract = lo, t[i], SBBQ
	}
	// Multiplying by the borrow masks p without touching the carry.
	MOVQ(U32(0), RDX)
	ADCQ(RDX, RDX)
	for i := range words {
		MULXQ(a.p.Offset(8*i), lo, hi)
		ADCQ(lo, t[words+i])
	}
	a.reduce(t, lo, hi)
}

// wideSquare leaves the ten words of (SI)² in t. Only lo, hi and RDX are free.
func wideSquare() (t []Register, lo, hi Register) {
	r := registers()
	// The top word takes the operand's register, once that has been read.
	t, lo, hi = append(r[:9:9], first.Base), r[9], RDI

	Comment("Products of different words")
	MOVQ(first, RDX)
	setRow(t[1:], first.Offset(8), words-1, lo)
	XORQ(t[0], t[0])
	for i := 1; i < words-1; i++ {
		MOVQ(first.Offset(8*i), RDX)
		XORQ(t[i+words], t[i+words])
		addRow(t[2*i+1:], first.Offset(8*(i+1)), words-1-i, lo, hi)
		ADOXQ(t[0], t[i+words])
	}

	Comment("Twice those, plus the squares")
	XORQ(lo, lo)
	for i := range words {
		MOVQ(first.Offset(8*i), RDX)
		if i == words-1 {
			MOVQ(U32(0), t[2*i+1])
		}
		MULXQ(RDX, lo, hi)
		for j, half := range []Register{lo, hi} {
			ADCXQ(t[2*i+j], t[2*i+j])
			ADOXQ(half, t[2*i+j])
		}
	}
	return t, lo, hi
}

// reduce stores t/R modulo p and returns. The ten words of t are below p·R.
func (a adx) reduce(t []Register, lo, hi Register) {
	Comment("Divide the low half by R, which leaves at most p")
	low, high := t[:words:words], t[words:]
	for range words {
		a.quotient(low[0])
		XORQ(lo, lo)
		addRow(low, a.p, words-1, lo, hi)
		MULXQ(a.p.Offset(8*(words-1)), lo, hi)
		ADOXQ(lo, low[words-1])
		ADCXQ(low[0], hi)
		ADOXQ(low[0], hi)
		low, hi = append(low[1:], hi), low[0]
	}

	Comment("Add the high half, which is below p")
	XORQ(lo, lo)
	for i := range words {
		ADCQ(high[i], low[i])
	}
	ADCQ(U8(0), lo)
	a.finish(append(low, lo))
}

func (a adx) add() {
	routine("add", "(R15) = (SI) + (DI) mod p")
	t := registers()[:words+1]
	XORQ(t[words], t[words])
	chain(MOVQ, MOVQ, first, t[:words])
	chain(ADDQ, ADCQ, second, t[:words])
	ADCQ(U8(0), t[words])
	a.finish(t)
}

// addMasked adds p to t if RDX is all ones, and leaves the carry in CF.
func (a adx) addMasked(t []Register) {
	masked := registers()[words:]
	chain(MOVQ, MOVQ, a.p, masked)
	for _, r := range masked {
		ANDQ(RDX, r)
	}
	ADDQ(masked[0], t[0])
	for i := 1; i < words; i++ {
		ADCQ(masked[i], t[i])
	}
}

func (a adx) sub() {
	routine("sub", "(R15) = (SI) − (DI) mod p")
	t := registers()[:words]
	chain(MOVQ, MOVQ, first, t)
	chain(SUBQ, SBBQ, second, t)
	SBBQ(RDX, RDX)
	a.addMasked(t)
	store(t)
	RET()
}

func (a adx) half() {
	routine("half", "(R15) = (SI)/2 mod p")
	t := registers()[:words]
	chain(MOVQ, MOVQ, first, t)
	MOVQ(t[0], RDX)
	ANDQ(U8(1), RDX)
	NEGQ(RDX)
	a.addMasked(t)
	for _, r := range slices.Backward(t) {
		RCRQ(U8(1), r)
	}
	store(t)
	RET()
}

// lookupAVX2 emits a function that copies one entry of a table and reads all.
func lookupAVX2(name string, coordinates int) {
	TEXT(name, NOSPLIT, fmt.Sprintf("func(r *[%[1]d][5]uint64, table *[16][%[1]d][5]uint64, index uint64)", coordinates))
	const vector = 32
	size := 8 * words * coordinates
	var offsets []int
	for at := 0; at < size; at += vector {
		offsets = append(offsets, min(at, size-vector)) // the last two overlap
	}
	countdown, minusOne, zero, hit, loaded := Y0, Y1, Y2, Y3, Y4
	entry := []Register{Y5, Y6, Y7, Y8}

	Load(Param("table"), first.Base)
	VMOVQ(Load(Param("index"), RAX), X0)
	VPBROADCASTQ(X0, countdown)
	VPXOR(zero, zero, zero)
	VPCMPEQQ(zero, zero, minusOne)
	for i := range offsets {
		VPXOR(entry[i], entry[i], entry[i])
	}
	MOVQ(U32(multiples), RCX)
	Label("next")
	VPCMPEQQ(countdown, zero, hit)
	for i, at := range offsets {
		VPAND(first.Offset(at), hit, loaded)
		VPOR(loaded, entry[i], entry[i])
	}
	VPADDQ(minusOne, countdown, countdown)
	ADDQ(U8(size), first.Base)
	DECQ(RCX)
	JNZ(LabelRef("next"))

	Load(Param("r"), RDI)
	for i, at := range offsets {
		VMOVDQU(entry[i], Mem{Base: RDI, Disp: at})
	}
	VZEROUPPER()
	RET()
}
