package polymorph

import "testing"

func BenchmarkActivate(b *testing.B) {
	s := newScheme(40)
	for b.Loop() {
		must(s.activator.Activate(nil, Activation{Kind: KindPIP, Identity: anna, Recipient: provider}, stamp))
	}
}

func BenchmarkRandomize(b *testing.B) {
	pip := newScheme(41).pip(anna)
	for b.Loop() {
		must(pip.Randomize(nil))
	}
}

func BenchmarkTransform(b *testing.B) {
	s := newScheme(42)
	pip := s.pip(anna)
	vi, vp := Order{Kind: KindVI, Recipient: town}, Order{Kind: KindVP, Recipient: insurer}
	for _, bb := range []struct {
		name   string
		orders []Order
	}{{"VP", []Order{vp}}, {"VI+2VP", []Order{vi, vp, {Kind: KindVP, Recipient: provider}}}} {
		b.Run(bb.name, func(b *testing.B) {
			for b.Loop() {
				must(s.transformer.Transform(nil, pip, stamp, bb.orders...))
			}
		})
	}
}

// Each operation parses, verifies and decrypts one message.
func BenchmarkDecrypt(b *testing.B) {
	const batchSize = 64
	s := newScheme(43)
	ring, pip := s.ring(town), s.pip(anna)
	for _, m := range []*Message{
		s.transform(pip, Order{Kind: KindVI, Recipient: town}),
		s.transform(pip, Order{Kind: KindVP, Recipient: town}),
		s.direct(DirectOrder{Kind: KindDEP, Identity: anna}, role),
	} {
		text := []byte(m.Base64())
		b.Run(m.Kind.String(), func(b *testing.B) {
			for b.Loop() {
				must(ring.Decrypt(must(ParseMessage(text))))
			}
		})
		b.Run(m.Kind.String()+"-batch", func(b *testing.B) {
			for left := b.N; left > 0; left -= batchSize {
				batch := make([]*Message, min(left, batchSize))
				for i := range batch {
					batch[i] = must(ParseMessage(text))
				}
				if _, errs := ring.DecryptBatch(batch); errs[0] != nil {
					b.Fatal(errs[0])
				}
			}
		})
	}
}
