//go:build !amd64 || purego

package brainpool

func bestPath() path { return portable }

func (z *element) mul(x, y *element) { z.mulGeneric(x, y) }
func (z *element) square(x *element) { z.mulGeneric(x, x) }

func (r *jacobian) double()                 { r.doubleGeneric() }
func (r *jacobian) addDistinct(q *jacobian) { r.addDistinctGeneric(q) }
func (r *jacobian) addAffine(q *affine)     { r.addAffineGeneric(q) }
func (r *jacobian) chord(q *affine)         { r.chordGeneric(q) }

func (t *oddMultiples) pick(r *jacobian, index uint64) { t.pickGeneric(r, index) }
func (t *row) pick(r *affine, index uint64)            { t.pickGeneric(r, index) }

func (t *rows) fastest() summer { return t }

func mulPoint(p *jacobian, k *Scalar) jacobian  { return mulAlone(p, k) }
func mulPoints(out []Point, products []Product) { mulShared(out, products) }
