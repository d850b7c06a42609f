package pace

import (
	"crypto/aes"
	"fmt"
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Initiator is the reader's side of one run. It marshals as JSON, secrets
// included, so that a server can run PACE through a relay.
type Initiator struct {
	redacted.Value
	agreement
	Round       Round  `json:"round"` // of the command that was sent last
	PasswordKey sm.Key `json:"password_key"`
}

// Initiate starts a run and returns its first command.
func Initiate(s Suite, password Password) (*Initiator, apdu.Command) {
	i := &Initiator{Round: NonceRound, PasswordKey: s.Cipher.PasswordKey(password.Secret)}
	return i, authenticate(apdu.Chained, tlv.Encode(tagDynamic))
}

func authenticate(class byte, data []byte) apdu.Command {
	return apdu.Command{Class: class, Instruction: apdu.GeneralAuthenticate, Data: data, Le: apdu.Any}
}

// Next takes the chip's answer to any round but [TokenRound] and returns the
// next command. An error ends the run.
func (i *Initiator) Next(s Suite, rand io.Reader, answer []byte) (command apdu.Command, err error) {
	round := i.Round
	i.Round = 0
	switch round {
	case NonceRound:
		command, err = i.takeNonce(s, rand, answer)
	case MappingRound:
		command, err = i.takeMapping(s, rand, answer)
	case KeyRound:
		command, err = i.takeKey(s, answer)
	default:
		err = errOrder
	}
	if err != nil {
		return apdu.Command{}, err
	}
	i.Round = round + 1
	return command, nil
}

func (i *Initiator) takeNonce(s Suite, rand io.Reader, answer []byte) (apdu.Command, error) {
	hidden, err := tlv.Unwrap(answer, tagDynamic, tagNonce)
	if err != nil || len(hidden) != aes.BlockSize {
		return apdu.Command{}, fmt.Errorf("PACE: the chip sent no nonce of %d bytes", aes.BlockSize)
	}
	// One block of CBC with a zero IV is the bare cipher.
	i.Nonce = make([]byte, aes.BlockSize)
	i.PasswordKey.Block().Decrypt(i.Nonce, hidden)
	i.PasswordKey = sm.Key{}
	err = i.draw(s, rand, s.Curve.Params().G)
	return authenticate(apdu.Chained, dynamic(tagReaderMapping, i.Public)), err
}

func (i *Initiator) takeMapping(s Suite, rand io.Reader, answer []byte) (apdu.Command, error) {
	peer, err := tlv.Unwrap(answer, tagDynamic, tagChipMapping)
	if err != nil {
		return apdu.Command{}, err
	}
	generator, err := i.mapped(s, peer)
	if err != nil {
		return apdu.Command{}, err
	}
	err = i.draw(s, rand, generator)
	return authenticate(apdu.Chained, dynamic(tagReaderKey, i.Public)), err
}

func (i *Initiator) takeKey(s Suite, answer []byte) (apdu.Command, error) {
	peer, err := tlv.Unwrap(answer, tagDynamic, tagChipKey)
	if err != nil {
		return apdu.Command{}, err
	}
	if err := i.agree(s, peer); err != nil {
		return apdu.Command{}, err
	}
	return authenticate(0, dynamic(tagReaderToken, i.token(s))), nil
}

// Finish checks the chip's answer to [TokenRound].
func (i *Initiator) Finish(s Suite, answer []byte) (Result, error) {
	if i.Round != TokenRound {
		return Result{}, errOrder
	}
	i.Round = 0
	objects, err := tlv.Children(answer, tagDynamic)
	if err != nil {
		return Result{}, err
	}
	if err := i.check(s, objects.Value(tagChipToken)); err != nil {
		return Result{}, err
	}
	result := Result{Keys: i.Keys, ChipID: i.Peer.X()}
	for _, tag := range []tlv.Tag{tagFirstAuthority, tagFirstAuthority + 1} {
		if name := objects.Value(tag); name != nil {
			result.Authorities = append(result.Authorities, string(name))
		}
	}
	return result, nil
}
