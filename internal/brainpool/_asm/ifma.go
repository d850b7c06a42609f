package main

import (
	"fmt"
	"math/big"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	limbs    = 7
	limbBits = 52
	vector   = 64 // bytes
)

// ifma holds eight elements in seven vectors of 52-bit limbs, in Montgomery
// form for R = 2³⁶⁴. With 44 bits to spare nothing is ever fully reduced, but
// every routine carries its limbs back to 52 bits, as IFMA reads no more.
type ifma struct {
	multiplesOfP map[int]Mem
}

var (
	operand     = []Register{Z0, Z1, Z2, Z3, Z4, Z5, Z6}
	accumulator = []Register{Z7, Z8, Z9, Z10, Z11, Z12, Z13, Z14, Z15, Z16, Z17, Z18, Z19, Z20}
	factor      = Z21
	scratch     = Z22

	// These are set on entry and stay.
	primeLimbs = []Register{Z23, Z24, Z25, Z26, Z27, Z28, Z29}
	negInv     = Z30
	limbMask   = Z31

	// bias holds the multiple of p that keeps a difference positive.
	bias = Mem{Base: RBX}
)

func generateIFMA() {
	a := ifma{map[int]Mem{}}
	a.mul()
	a.square()
	a.add()
	a.sub()
	a.half()

	inverse := constant("negInverse", negInverse(limbBits), 1, limbBits)
	mask := constant("limbMask", big.NewInt(1<<limbBits-1), 1, limbBits)
	b := &backEnd{
		suffix: "IFMA",
		size:   limbs * vector,
		enter: func() {
			for i, r := range primeLimbs {
				VPBROADCASTQ(a.timesP(1).Offset(8*i), r)
			}
			VPBROADCASTQ(inverse, negInv)
			VPBROADCASTQ(mask, limbMask)
		},
		leave:     VZEROUPPER,
		beforeSub: func(bound int) { LEAQ(a.timesP(bound), bias.Base) },
	}
	b.entryPoints()
	a.lookup("lookupAffineIFMA", 2, mask)
	a.lookup("lookupJacobianIFMA", 3, mask)
}

func (a ifma) timesP(n int) Mem {
	if _, ok := a.multiplesOfP[n]; !ok {
		a.multiplesOfP[n] = constant(fmt.Sprintf("p%d", n), new(big.Int).Mul(prime, big.NewInt(int64(n))), limbs, limbBits)
	}
	return a.multiplesOfP[n]
}

func loadVectors(from Mem, to []Register) {
	for i, r := range to {
		VMOVDQU64(from.Offset(vector*i), r)
	}
}

func clearVectors(registers ...Register) {
	for _, r := range registers {
		VPXORQ(r, r, r)
	}
}

// carry brings signed limbs, whose total is not negative, back to 52 bits.
func carry(t []Register) {
	for i := range limbs - 1 {
		VPSRAQ(U8(limbBits), t[i], scratch)
		VPADDQ(scratch, t[i+1], t[i+1])
		VPANDQ(limbMask, t[i], t[i])
	}
}

func storeVectors(t []Register, to Mem) {
	for i, r := range t {
		VMOVDQU64(r, to.Offset(vector*i))
	}
}

func (ifma) finish(t []Register) {
	carry(t)
	storeVectors(t, result)
	RET()
}

// addProducts adds x times w to t. No accumulator gets more than 28 halves of
// 52 bits and a carry, so none overflows.
func addProducts(t, x []Register, w Register) {
	for j := range x {
		VPMADD52LUQ(x[j], w, t[j])
	}
	for j := range x {
		VPMADD52HUQ(x[j], w, t[j+1])
	}
}

// reduce adds the multiple of p that clears t[0], which is then dropped. What
// it would carry is known beforehand: t[0]/2⁵², rounded up.
func reduce(t []Register) {
	clearVectors(factor)
	VPMADD52LUQ(negInv, t[0], factor)
	VPADDQ(limbMask, t[0], t[0])
	VPSRLQ(U8(limbBits), t[0], t[0])
	VPADDQ(t[0], t[1], t[1])
	VPMADD52HUQ(primeLimbs[0], factor, t[1])
	addProducts(t[1:], primeLimbs[1:], factor)
}

func (a ifma) mul() {
	routine("mul", "(R15) = (SI)·(DI)/R mod p, below 2p")
	loadVectors(first, operand)
	clearVectors(accumulator...)
	// The products run one limb ahead, to fill the wait for the next quotient.
	for i := range limbs + 1 {
		if i < limbs {
			Commentf("Limb %d", i)
			VMOVDQU64(second.Offset(vector*i), scratch)
			addProducts(accumulator[i:], operand, scratch)
		}
		if i > 0 {
			reduce(accumulator[i-1:])
		}
	}
	a.finish(accumulator[limbs:])
}

func (a ifma) square() {
	routine("square", "(R15) = (SI)²/R mod p, below 2p")
	loadVectors(first, operand)
	clearVectors(accumulator...)
	Comment("Products of different limbs")
	for i := range limbs {
		addProducts(accumulator[2*i+1:], operand[i+1:], operand[i])
	}
	Comment("Twice those, plus the squares")
	for _, r := range accumulator[1 : 2*limbs-1] {
		VPADDQ(r, r, r)
	}
	for i := range limbs {
		addProducts(accumulator[2*i:], operand[i:i+1], operand[i])
	}
	Comment("Divide by R")
	for i := range limbs {
		reduce(accumulator[i:])
	}
	a.finish(accumulator[limbs:])
}

func (a ifma) add() {
	routine("add", "(R15) = (SI) + (DI)")
	loadVectors(first, operand)
	for i, r := range operand {
		VPADDQ(second.Offset(vector*i), r, r)
	}
	a.finish(operand)
}

func (a ifma) sub() {
	routine("sub", "(R15) = (SI) + (BX) − (DI)")
	loadVectors(first, operand)
	for i, r := range operand {
		VPADDQ_BCST(bias.Offset(8*i), r, r)
		VPSUBQ(second.Offset(vector*i), r, r)
	}
	a.finish(operand)
}

func (a ifma) half() {
	routine("half", "(R15) = (SI)/2 mod p")
	loadVectors(first, operand)
	VPSLLQ(U8(63), operand[0], scratch)
	VPTESTMQ(scratch, scratch, K1)
	for i, r := range operand {
		VPADDQ(primeLimbs[i], r, K1, r)
	}
	for i, r := range operand {
		VPSRLQ(U8(1), r, r)
		if i+1 < limbs {
			VPSLLQ(U8(limbBits-1), operand[i+1], scratch)
			VPANDQ(limbMask, scratch, scratch)
			VPADDQ(scratch, r, r)
		}
	}
	a.finish(operand)
}

// lookup emits a function that gives each lane the table entry of its digit,
// negated if the digit says so. The loads are not masked, so that the same
// memory is read whatever the digits are.
func (a ifma) lookup(name string, coordinates int, mask Mem) {
	TEXT(name, NOSPLIT, fmt.Sprintf("func(r *[%[1]d][56]uint64, table *[16][%[1]d][56]uint64, digits *[8][2]uint8)", coordinates))
	entry := append(operand[:limbs:limbs], accumulator...)[:coordinates*limbs]
	countdown, ones, negative, hit := Z23, Z24, K2, K1

	VPMOVZXWQ(Mem{Base: Load(Param("digits"), RAX)}, countdown)
	VPSRLQ(U8(8), countdown, scratch)
	VPTESTMQ(scratch, scratch, negative)
	VPSLLQ(U8(56), countdown, countdown)
	VPSRLQ(U8(56), countdown, countdown)
	VPTERNLOGQ(U8(0xff), ones, ones, ones)
	clearVectors(entry...)

	Load(Param("table"), first.Base)
	MOVQ(U32(multiples), RCX)
	Label("next")
	VPTESTNMQ(countdown, countdown, hit)
	for i, r := range entry {
		VMOVDQU64(first.Offset(vector*i), scratch)
		VMOVDQA64(scratch, hit, r)
	}
	VPADDQ(ones, countdown, countdown)
	ADDQ(U32(len(entry)*vector), first.Base)
	DECQ(RCX)
	JNZ(LabelRef("next"))

	y := entry[limbs : 2*limbs]
	for i, r := range y {
		VPBROADCASTQ(a.timesP(coordinateBound).Offset(8*i), scratch)
		VPSUBQ(r, scratch, negative, r)
	}
	VPBROADCASTQ(mask, limbMask)
	carry(y)
	storeVectors(entry, Mem{Base: Load(Param("r"), RDI)})
	VZEROUPPER()
	RET()
}
