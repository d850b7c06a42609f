package polymorph

import (
	"bytes"
	"testing"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

func TestSchemeKeysShareOneBoundedSetOfTables(t *testing.T) {
	p := brainpool.Generator()
	for range 3 * maxSchemeBases {
		p = p.Add(p)
		b := schemeBase(p)
		if !b.point.Equal(p) || schemeBase(must(brainpool.ParsePoint(p.Bytes()))) != b {
			t.Fatal("two copies of a key got different bases")
		}
		if len(schemeBases.values) > maxSchemeBases {
			t.Fatalf("%d keys are kept", len(schemeBases.values))
		}
	}
}

// The batch is long enough for every key to change over to its table, and mixes
// kinds that take one product with kinds that take two.
func TestLongMixedBatch(t *testing.T) {
	s := newScheme(30)
	vi, vp := Order{Kind: KindVI, Recipient: town}, Order{Kind: KindVP, Recipient: town}
	var messages []*Message
	var people []Identity
	for i := range 2 * tableAfter {
		id := []Identity{anna, bram}[i%2]
		pip := s.pip(id)
		for range tableAfter / 2 {
			pip = must(pip.Randomize(s.rand))
		}
		orders := []Order{vp, vi, {Kind: KindVP, Recipient: insurer}, vi, vp}[:1+i%5]
		messages = append(messages, must(s.transformer.Transform(s.rand, pip, stamp, orders...))...)
		messages = append(messages, s.direct(DirectOrder{Kind: KindDEP, Identity: id}, Diversifier{}))
		for len(people) < len(messages) {
			people = append(people, id)
		}
	}
	results, errs := s.ring(town).DecryptBatch(messages)
	for i, m := range messages {
		var right bool
		switch {
		case m.Recipient != town:
			right = errs[i] != nil && results[i] == Decrypted{}
		case m.Kind == KindVI:
			right = results[i].Identity == people[i]
		default:
			right = bytes.Equal(results[i].Pseudonym.Point(), s.expected(people[i], town, Diversifier{}))
		}
		if !right {
			t.Errorf("message %d, a %s, has the wrong result; error: %v", i, m.Kind, errs[i])
		}
	}
}
