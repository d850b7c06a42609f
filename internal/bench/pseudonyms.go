package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/polymorph"
)

// How many messages are decrypted together.
const (
	batchSize  = 64
	streamSize = 8 * batchSize
)

// A Stream decrypts lines of base64 to lines of text, as sluier decrypt does.
type Stream func(ctx context.Context, ring *polymorph.KeyRing, in io.Reader, out io.Writer) error

// Pseudonyms returns the cases for transforming and decrypting, on keys made
// for the occasion. Messages go in and come out as base64.
func Pseudonyms(stream Stream) ([]Case, error) {
	s, err := newSample()
	if err != nil {
		return nil, fmt.Errorf("making keys to measure with: %w", err)
	}
	vi, errVI := s.messages(polymorph.KindVI)
	vp, errVP := s.messages(polymorph.KindVP)
	if err := errors.Join(errVI, errVP); err != nil {
		return nil, err
	}
	login := []polymorph.Order{order(polymorph.KindVI, 3), order(polymorph.KindVP, 4), order(polymorph.KindVP, 5), order(polymorph.KindVP, 6)}
	return []Case{
		{Name: "decrypt-vi", Work: "parse, verify and decrypt a VI", Call: s.decrypt(vi[:1])},
		{Name: "decrypt-vi-batch", Work: "the same, in a batch", Items: batchSize, Call: s.decrypt(vi)},
		{Name: "decrypt-vi-stream", Work: "the same, as a line for sluier decrypt", Items: streamSize, Call: s.decryptStream(stream, vi)},
		{Name: "decrypt-vp", Work: "parse, verify and decrypt a VP", Call: s.decrypt(vp[:1])},
		{Name: "decrypt-vp-batch", Work: "the same, in a batch", Items: batchSize, Call: s.decrypt(vp)},
		{Name: "randomize-pip", Work: "randomise and encode a PIP", Call: func(context.Context) error {
			fresh, err := s.pip.Randomize(nil)
			if err == nil {
				_, err = fresh.MarshalText()
			}
			return err
		}},
		{Name: "transform-vp", Work: "transform a PIP to a signed VP", Call: func(context.Context) error {
			_, err := s.transform(order(polymorph.KindVP, recipient))
			return err
		}},
		{Name: "transform-login", Work: "transform a PIP to a VI and three VPs", Call: func(context.Context) error {
			_, err := s.transform(login...)
			return err
		}},
	}, nil
}

// A sample is one fictional citizen in a scheme with one recipient.
type sample struct {
	identity    polymorph.Identity
	pip         polymorph.PIP
	transformer *polymorph.Transformer
	ring        *polymorph.KeyRing
}

// The numbers of the fictional parties.
const (
	activation = iota + 1
	provider
	recipient
)

func party(n int) polymorph.Party {
	return polymorph.Party{OIN: polymorph.MustParseOIN(fmt.Sprintf("00000099%012d", n)), KeySetVersion: 1}
}

func order(kind polymorph.Kind, n int) polymorph.Order {
	return polymorph.Order{Kind: kind, Recipient: party(n)}
}

func newSample() (*sample, error) {
	bsn, errBSN := polymorph.ParseBSN("999990019")
	authority, err := polymorph.GenerateAuthority(nil, 1)
	if err := errors.Join(errBSN, err); err != nil {
		return nil, err
	}
	s := &sample{identity: bsn.Identity()}
	if s.pip, err = activate(authority, s.identity); err != nil {
		return nil, err
	}
	if s.transformer, err = authority.Transformer(party(provider)); err != nil {
		return nil, err
	}
	keys := authority.PublicKeys()
	for _, issue := range []func(polymorph.Party) (*polymorph.Key, error){authority.IdentityKey, authority.PseudonymKey, authority.ClosingKey} {
		key, err := issue(party(recipient))
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	s.ring, err = polymorph.NewKeyRing(keys...)
	return s, err
}

func activate(authority *polymorph.Authority, id polymorph.Identity) (none polymorph.PIP, _ error) {
	keys, errKeys := authority.ActivationKeys(party(activation).OIN)
	secrets, errSecrets := polymorph.GenerateActivationSecrets(nil)
	if err := errors.Join(errKeys, errSecrets); err != nil {
		return none, err
	}
	activator, err := polymorph.NewActivator(keys, secrets)
	if err != nil {
		return none, err
	}
	request := polymorph.Activation{Kind: polymorph.KindPIP, Identity: id, Recipient: party(provider)}
	signed, err := activator.Activate(nil, request, polymorph.Audit{Time: time.Now()})
	if err != nil {
		return none, err
	}
	return activator.SchemeKeys().VerifyPIP(signed)
}

func (s *sample) transform(orders ...polymorph.Order) ([][]byte, error) {
	messages, err := s.transformer.Transform(nil, s.pip, polymorph.Audit{Time: time.Now()}, orders...)
	texts := make([][]byte, len(messages))
	for i, m := range messages {
		texts[i] = []byte(m.Base64())
	}
	return texts, err
}

func (s *sample) messages(kind polymorph.Kind) ([][]byte, error) {
	return s.transform(slices.Repeat([]polymorph.Order{order(kind, recipient)}, batchSize)...)
}

func (s *sample) decrypt(texts [][]byte) func(context.Context) error {
	return func(context.Context) (err error) {
		messages := make([]*polymorph.Message, len(texts))
		for i, text := range texts {
			if messages[i], err = polymorph.ParseMessage(text); err != nil {
				return err
			}
		}
		results, errs := s.ring.DecryptBatch(messages)
		if err := errors.Join(errs...); err != nil {
			return err
		}
		first, last := results[0], results[len(results)-1]
		return expect(first == last && (first.Identity == s.identity || !first.Pseudonym.IsZero()))
	}
}

func (s *sample) decryptStream(stream Stream, texts [][]byte) func(context.Context) error {
	in := bytes.Join(slices.Repeat(texts, streamSize/len(texts)), []byte("\n"))
	want := strings.Repeat(s.identity.Standard()+"\n", streamSize)
	return func(ctx context.Context) error {
		var out strings.Builder
		if err := stream(ctx, s.ring, bytes.NewReader(in), &out); err != nil {
			return err
		}
		return expect(out.String() == want)
	}
}
