package brainpool

import "encoding/hex"

// Sizes of the encodings, in bytes.
const (
	Size           = 40 // a scalar or a coordinate, big-endian
	CompressedSize = 1 + Size
	PointSize      = 1 + 2*Size
)

// RFC 5639, section 3.5. Z maps the curve to its twist brainpoolP320t1.
const (
	hexP  = "D35E472036BC4FB7E13C785ED201E065F98FCFA6F6F40DEF4F92B9EC7893EC28FCD412B1F1B32E27"
	hexA  = "3EE30B568FBAB0F883CCEBD46D3F3BB8A2A73513F5EB79DA66190EB085FFA9F492F375A97D860EB4"
	hexB  = "520883949DFDBC42D3AD198640688A6FE13F41349554B49ACC31DCCD884539816F5EB4AC8FB1F1A6"
	hexGx = "43BD7E9AFB53D8B85289BCC48EE5BFE6F20137D10A087EB6E7871E2A10A599C710AF8D0D39E20611"
	hexGy = "14FDD05545EC1CC8AB4093247F77275E0743FFED117182EAA9C77877AAAC6AC7D35245D1692E8EE1"
	hexQ  = "D35E472036BC4FB7E13C785ED201E065F98FCFA5B68F12A32D482EC7EE8658E98691555B44C59311"
	hexZ  = "15F75CAF668077F7E85B42EB01F0A81FF56ECD6191D55CB82B7D861458A18FEFC3E5AB7496F3C7B1"
)

var (
	prime = newModulus(hexP)
	order = newModulus(hexQ)

	one    = element(prime.one)
	curveA = mustElement(hexA)
	curveB = mustElement(hexB)
	twistZ = mustElement(hexZ)

	generator = fromCurve(mustElement(hexGx), mustElement(hexGy))
)

// Parameters describes the curve y² = x³ + Ax + B modulo P, with generator
// (Gx, Gy) of order Q and cofactor 1. Each number is [Size] bytes, big-endian.
type Parameters struct {
	P, A, B, Gx, Gy, Q []byte
}

// Params returns a fresh copy of the curve's parameters.
func Params() Parameters {
	return Parameters{
		P: mustHex(hexP), A: mustHex(hexA), B: mustHex(hexB),
		Gx: mustHex(hexGx), Gy: mustHex(hexGy), Q: mustHex(hexQ),
	}
}

func mustHex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		panic(err)
	}
	return b
}

func mustElement(s string) element {
	return element(prime.toMontgomery(limbsFromBytes(mustHex(s))))
}
