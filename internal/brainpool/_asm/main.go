// This program writes the amd64 assembly of package brainpool. Run it with
// go generate in that package.
//
// The point formulas are written once, in formulas.go, as calls to a few field
// routines. Two back ends supply those routines: adx.go for one element in
// general registers, and ifma.go for eight elements in AVX-512 registers.
package main

import (
	"flag"
	"log"
	"math/big"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// The prime of brainpoolP320r1 (RFC 5639, section 3.5).
var prime, _ = new(big.Int).SetString("D35E472036BC4FB7E13C785ED201E065F98FCFA6F6F40DEF4F92B9EC7893EC28FCD412B1F1B32E27", 16)

// multiples is the number of entries that a lookup chooses from.
const multiples = 16

func main() {
	backEnd := flag.String("backend", "", "adx or ifma")
	flag.Parse()
	ConstraintExpr("!purego")
	switch *backEnd {
	case "adx":
		generateADX()
	case "ifma":
		generateIFMA()
	default:
		log.Fatal("choose -backend adx or -backend ifma")
	}
	Generate()
}

func power2(n uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), n) }

// negInverse returns −1/p modulo 2^bits.
func negInverse(bits uint) *big.Int {
	return new(big.Int).ModInverse(new(big.Int).Neg(prime), power2(bits))
}

// constant emits n as count words of the given number of bits each.
func constant(name string, n *big.Int, count int, bits uint) Mem {
	symbol := GLOBL(name, RODATA|NOPTR)
	for i := range count {
		word := new(big.Int).Rsh(n, uint(i)*bits)
		DATA(8*i, U64(word.Mod(word, power2(bits)).Uint64()))
	}
	return symbol
}
