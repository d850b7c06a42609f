package pace

import (
	"crypto/aes"
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Responder is the chip's side of one run.
type Responder struct {
	redacted.Value
	state       agreement
	suite       Suite
	round       Round
	passwordKey sm.Key
	generator   curve.Point
}

// Respond starts a run.
func Respond(s Suite, password Password) *Responder {
	return &Responder{suite: s, round: NonceRound, passwordKey: s.Cipher.PasswordKey(password.Secret)}
}

// Round returns the round that the next command belongs to.
func (r *Responder) Round() Round { return r.round }

// Next answers any round but [TokenRound]. Nothing in these answers lets the
// reader test a guess at the password. An error ends the run.
func (r *Responder) Next(rand io.Reader, data []byte) (answer []byte, err error) {
	round := r.round
	r.round = 0
	switch round {
	case NonceRound:
		answer, err = r.giveNonce(rand, data)
	case MappingRound:
		answer, err = r.giveMapping(rand, data)
	case KeyRound:
		answer, err = r.giveKey(rand, data)
	default:
		err = errOrder
	}
	if err != nil {
		return nil, err
	}
	r.round = round + 1
	return answer, nil
}

func (r *Responder) giveNonce(rand io.Reader, data []byte) ([]byte, error) {
	if rest, err := tlv.Unwrap(data, tagDynamic); err != nil || len(rest) > 0 {
		return nil, errOrder
	}
	r.state.Nonce = make([]byte, aes.BlockSize)
	if _, err := io.ReadFull(rand, r.state.Nonce); err != nil {
		return nil, err
	}
	hidden := make([]byte, aes.BlockSize)
	r.passwordKey.Block().Encrypt(hidden, r.state.Nonce)
	return dynamic(tagNonce, hidden), nil
}

func (r *Responder) giveMapping(rand io.Reader, data []byte) ([]byte, error) {
	peer, err := tlv.Unwrap(data, tagDynamic, tagReaderMapping)
	if err != nil {
		return nil, err
	}
	if err := r.state.draw(r.suite, rand, r.suite.Curve.Params().G); err != nil {
		return nil, err
	}
	r.generator, err = r.state.mapped(r.suite, peer)
	return dynamic(tagChipMapping, r.state.Public), err
}

func (r *Responder) giveKey(rand io.Reader, data []byte) ([]byte, error) {
	peer, err := tlv.Unwrap(data, tagDynamic, tagReaderKey)
	if err != nil {
		return nil, err
	}
	if err := r.state.draw(r.suite, rand, r.generator); err != nil {
		return nil, err
	}
	return dynamic(tagChipKey, r.state.Public), r.state.agree(r.suite, peer)
}

// Finish checks the reader's token and answers with the chip's, and with the
// names of at most two authorities. The chip must have stored a lowered retry
// counter first: this is the moment at which a guess is tested.
func (r *Responder) Finish(data []byte, authorities ...string) ([]byte, Result, error) {
	if r.round != TokenRound {
		return nil, Result{}, errOrder
	}
	r.round = 0
	token, err := tlv.Unwrap(data, tagDynamic, tagReaderToken)
	if err != nil {
		return nil, Result{}, err
	}
	if err := r.state.check(r.suite, token); err != nil {
		return nil, Result{}, err
	}
	objects := [][]byte{tlv.Encode(tagChipToken, r.state.token(r.suite))}
	for i, name := range authorities {
		objects = append(objects, tlv.Encode(tagFirstAuthority+tlv.Tag(i), []byte(name)))
	}
	return tlv.Encode(tagDynamic, objects...), Result{Keys: r.state.Keys, ChipID: r.state.Public.X(), Authorities: authorities}, nil
}
