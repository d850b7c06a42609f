//go:build !purego

package brainpool

import "golang.org/x/sys/cpu"

//go:generate go run -C _asm . -backend adx -out ../adx_amd64.s
//go:generate go run -C _asm . -backend ifma -out ../ifma_amd64.s

func bestPath() path {
	switch x := &cpu.X86; {
	case !x.HasADX || !x.HasBMI2 || !x.HasAVX2:
		return portable
	case !x.HasAVX512F || !x.HasAVX512IFMA:
		return adx
	default:
		return ifma
	}
}

func (z *element) mul(x, y *element) {
	if active >= adx {
		mulADX(z, x, y)
	} else {
		z.mulGeneric(x, y)
	}
}

func (z *element) square(x *element) {
	if active >= adx {
		squareADX(z, x)
	} else {
		z.mulGeneric(x, x)
	}
}

func (r *jacobian) double() {
	if active >= adx {
		doubleADX(r)
	} else {
		r.doubleGeneric()
	}
}

func (r *jacobian) addDistinct(q *jacobian) {
	if active >= adx {
		addDistinctADX(r, q)
	} else {
		r.addDistinctGeneric(q)
	}
}

func (r *jacobian) addAffine(q *affine) {
	if active >= adx {
		addAffineADX(r, q)
	} else {
		r.addAffineGeneric(q)
	}
}

func (r *jacobian) chord(q *affine) {
	if active >= adx {
		chordADX(r, q)
	} else {
		r.chordGeneric(q)
	}
}

func (t *oddMultiples) pick(r *jacobian, index uint64) {
	if active >= adx {
		lookupJacobianAVX2(r, t, index)
	} else {
		t.pickGeneric(r, index)
	}
}

func (t *row) pick(r *affine, index uint64) {
	if active >= adx {
		lookupAffineAVX2(r, t, index)
	} else {
		t.pickGeneric(r, index)
	}
}

//go:noescape
func mulADX(z, x, y *element)

//go:noescape
func squareADX(z, x *element)

//go:noescape
func doubleADX(r *jacobian)

//go:noescape
func addDistinctADX(r, q *jacobian)

//go:noescape
func addAffineADX(r *jacobian, q *affine)

//go:noescape
func chordADX(r *jacobian, q *affine)

//go:noescape
func lookupJacobianAVX2(r *jacobian, table *oddMultiples, index uint64)

//go:noescape
func lookupAffineAVX2(r *affine, table *row, index uint64)
