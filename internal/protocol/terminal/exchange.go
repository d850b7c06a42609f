package terminal

import (
	"context"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/polymorph"
)

func checkSizes(files ...[]byte) error {
	for _, file := range files {
		if len(file) > apdu.MaxFile {
			return pca.Refuse(pca.BadMessage, "a file has %d bytes; the limit is %d", len(file), apdu.MaxFile)
		}
	}
	return nil
}

// offer checks that a card with these SecurityInfos can do this login.
func (s *Session) offer(der []byte, version eac.Version) (eac.Infos, eac.CA, error) {
	infos, err := eac.ParseInfos(der)
	if err != nil {
		return nil, eac.CA{}, pca.Refuse(pca.UnsupportedCard, "%w", err)
	}
	if !infos.OfferPACE(pca.Suite) || !infos.OfferTA(version) || !pca.Offers(infos, s.Wanted) {
		return nil, eac.CA{}, pca.Refuse(pca.UnsupportedCard, "the card does not offer the PACE, Terminal Authentication or polymorphic data of this login")
	}
	ca, err := infos.ChipAuthentication(pca.Suite, version)
	if err != nil {
		return nil, eac.CA{}, pca.Refuse(pca.UnsupportedCard, "%w", err)
	}
	return infos, ca, nil
}

func (l *Login) credential() (*cvc.Credential, error) {
	for _, credential := range l.issuer().Credentials {
		if credential.Terminal.Certificate.Name == l.Session.Credential {
			return &credential, nil
		}
	}
	return nil, pca.Refuse(pca.ServerFault, "terminal certificate %s was withdrawn during the login", l.Session.Credential)
}

// prepare notes the PACE run, draws the key for Chip Authentication and returns
// the chain for a card that trusts these CVCAs.
func (l *Login) prepare(chipID []byte, authorities []string) ([]cvc.Certificate, error) {
	params := pca.Suite.Curve.Params()
	if len(chipID) != len(params.P) || len(authorities) > 2 {
		return nil, pca.Refuse(pca.BadMessage, "a chip identifier has %d bytes, and a card names at most two CVCAs", len(params.P))
	}
	credential, err := l.credential()
	if err != nil {
		return nil, err
	}
	chain, err := credential.Chain(authorities)
	if err != nil {
		return nil, pca.Refuse(pca.TerminalRefused, "%w", err)
	}
	s := &l.Session
	s.ChipID = slices.Clone(chipID)
	s.Private, s.Ephemeral, err = curve.GenerateKey(pca.Suite.Curve, l.rand(), params.G)
	return chain, err
}

// sign is safe with a challenge and chip identifier of the client's choosing:
// the signature opens a card only to the holder of this session's private key.
func (l *Login) sign(challenge []byte) ([]byte, error) {
	if len(challenge) != eac.ChallengeSize {
		return nil, pca.Refuse(pca.BadMessage, "a challenge has %d bytes, not %d", eac.ChallengeSize, len(challenge))
	}
	credential, err := l.credential()
	if err != nil {
		return nil, err
	}
	return credential.Terminal.Sign(pca.Suite.Curve, l.rand(), eac.SignedData(l.Session.ChipID, challenge, l.Session.Ephemeral.X()))
}

// send protects a batch of commands.
func (s *Session) send(commands []apdu.Command) ([][]byte, error) {
	var batch [][]byte
	for _, piece := range s.Channel.SplitThenWrap(commands...) {
		raw, err := piece.Encode()
		if err != nil {
			return nil, err
		}
		batch = append(batch, raw)
	}
	s.InFlight = len(batch)
	return batch, nil
}

// receive opens the responses to a batch. It returns the first that is not a
// success, or else the last, with its index.
func (s *Session) receive(responses [][]byte) (response apdu.Response, index int, err error) {
	if len(responses) > s.InFlight {
		return apdu.Response{}, 0, pca.Refuse(pca.BadMessage, "%d responses to %d commands", len(responses), s.InFlight)
	}
	for index, raw := range responses {
		if response, err = apdu.ParseResponse(raw); err == nil {
			response, err = s.Channel.UnwrapNext(response)
		}
		if err != nil {
			return apdu.Response{}, index, pca.Refuse(pca.Altered, "response %d: %w", index+1, err)
		}
		if response.Status != apdu.OK || index == s.InFlight-1 {
			return response, index, nil
		}
	}
	return apdu.Response{}, 0, pca.Refuse(pca.BadMessage, "%d responses to %d commands", len(responses), s.InFlight)
}

// Data is the last call for both cards. It opens the card's answer; see
// [Login.Reading].
func (l *Login) Data(_ context.Context, request Responses) error {
	reading, err := step(l, awaitData, func(s *Session) (*Reading, error) {
		last, index, err := s.receive(request.Responses)
		if err != nil {
			return nil, err
		}
		if last.Status != apdu.OK {
			return nil, pca.Refuse(s.reasonFor(last.Status, index), "status %v for command %d of the retrieval", last.Status, index+1)
		}
		return l.decode(last.Data)
	})
	if err == nil {
		l.reading = reading
	}
	return err
}

// reasonFor explains a status in the last batch, which begins with the
// terminal's signature for an identity card and with a SELECT for a licence.
func (s *Session) reasonFor(status apdu.Status, index int) pca.Reason {
	_, counter := status.Tries()
	switch {
	case index == 0 && s.Type == pca.IdentityCard:
		return pca.TerminalRefused
	case index == 0 && counter, status == apdu.ConditionsNotMet:
		return pca.NotActivated
	case status == apdu.SecurityNotSatisfied:
		return pca.NoRight
	}
	return pca.CardFault
}

// decode randomises once more, so that even a card with a weak source of
// randomness cannot be followed through the scheme.
func (l *Login) decode(answer []byte) (*Reading, error) {
	got, err := l.terminal.SchemeKeys.ParseCardAnswer(answer)
	if err != nil {
		return nil, pca.Refuse(pca.UnsupportedCard, "%w", err)
	}
	if got.Request != pca.Request(l.Session.Wanted) {
		return nil, pca.Refuse(pca.CardFault, "the card answered another request than the one sent")
	}
	reading := &Reading{Type: l.Session.Type, Sequence: got.Sequence}
	switch value := got.Value.(type) {
	case polymorph.PIP:
		reading.PIP, err = value.Randomize(l.rand())
	case polymorph.PP:
		reading.PP, err = value.Randomize(l.rand())
	}
	return reading, err
}
