package brainpool

import "testing"

func BenchmarkGroup(b *testing.B) {
	k, err := RandomScalar(seeded())
	if err != nil {
		b.Fatal(err)
	}
	p := Generator().Mul(k)
	encoded, compressed := p.Bytes(), p.Compressed()
	var points, out [8]Point
	var distinct, shared [8]Product
	for i := range points {
		points[i] = p
		distinct[i] = Product{Scalar: k, Point: &points[i]}
		shared[i] = Product{Scalar: k, Point: &points[i%2]}
	}
	for _, path := range paths() {
		use(b, path)
		for _, c := range []struct {
			name string
			run  func()
		}{
			{"Mul", func() { p.Mul(k) }},
			{"MulAll8", func() { MulAll(out[:], distinct[:]) }},
			{"MulAll8On2Points", func() { MulAll(out[:], shared[:]) }},
			{"VarTimeSum", func() { VarTimeSum(distinct[0], distinct[1]) }},
			{"BaseMul", func() { BaseMul(k) }},
			{"NewTable", func() { NewTable(p).Mul(k) }},
			{"Add", func() { p.Add(p) }},
			{"Normalized", func() { p.Normalized() }},
			{"ParsePoint", func() { _, _ = ParsePoint(encoded) }},
			{"ParseCompressed", func() { _, _ = ParsePoint(compressed) }},
		} {
			b.Run(path.String()+"/"+c.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					c.run()
				}
			})
		}
	}
}
