package card_test

import (
	"crypto/rand"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

func must[T any](value T, err error) T { return cardtest.Must(value, err) }

// reader is client and server in one, free to take the steps in any order.
type reader struct {
	t          testing.TB
	card       *card.Card
	content    perso.Description
	profile    pca.Profile
	credential cvc.Credential
	announced  cvc.Certificate
	channel    *sm.Channel
	chipID     []byte
	private    curve.Scalar
	ephemeral  curve.Point
}

func newReader(t testing.TB, s *cardtest.Scheme, d perso.Description) *reader {
	r := &reader{t: t, card: cardtest.Card(d), content: d, profile: must(d.Batch.Type.Profile()), credential: s.Terminal.Issuers[d.Batch.Type].Credentials[0]}
	r.announced = r.credential.Terminal.Certificate
	r.drawKey()
	return r
}

func (r *reader) drawKey() {
	var err error
	if r.private, r.ephemeral, err = curve.GenerateKey(curve.P320, rand.Reader, curve.P320.Params().G); err != nil {
		r.t.Fatal(err)
	}
}

func (r *reader) raw(command []byte) apdu.Response {
	return must(apdu.ParseResponse(must(r.card.Transmit(r.t.Context(), command))))
}

// send returns the first response that is not a success, or else the last.
func (r *reader) send(commands ...apdu.Command) (response apdu.Response) {
	for _, command := range commands {
		switch {
		case r.channel == nil:
			response = r.raw(must(command.Encode()))
		case r.profile.Type == pca.Licence:
			for _, piece := range r.channel.WrapThenSplit(command) {
				response = r.raw(must(piece.Encode()))
			}
			response = must(r.channel.UnwrapResponse(response))
		default:
			for _, piece := range r.channel.SplitThenWrap(command) {
				response = must(r.channel.UnwrapNext(r.raw(must(piece.Encode()))))
			}
		}
		if response.Status != apdu.OK {
			break
		}
	}
	return response
}

func (r *reader) pace(password pace.Password) apdu.Status {
	r.send(pca.Suite.SetAT(password.Kind, r.announced.CHAT(), r.announced.Extensions()))
	run, command := pace.Initiate(pca.Suite, password)
	for {
		response := r.send(command)
		switch {
		case len(response.Data) == 0:
			return response.Status
		case run.Round == pace.TokenRound:
			result := must(run.Finish(pca.Suite, response.Data))
			r.channel, r.chipID = &sm.Channel{Keys: result.Keys}, result.ChipID
			return response.Status
		}
		command = must(run.Next(pca.Suite, rand.Reader, response.Data))
	}
}

func (r *reader) present() apdu.Response {
	return r.send(eac.Present(r.profile.EAC, must(r.credential.Chain(r.content.Anchors.Names())), r.ephemeral)...)
}

func (r *reader) proof(challenge []byte) apdu.Command {
	return eac.Prove(must(r.credential.Terminal.Sign(curve.P320, rand.Reader, eac.SignedData(r.chipID, challenge, r.ephemeral.X()))))
}

func (r *reader) ta() apdu.Status {
	challenge := r.present()
	if challenge.Status != apdu.OK {
		return challenge.Status
	}
	return r.send(r.proof(challenge.Data)).Status
}

func (r *reader) ca() apdu.Status {
	ca := r.profile.ChipAuthentication()
	response := r.send(ca.SetAT(), ca.Authenticate(r.ephemeral))
	if response.Status == apdu.OK {
		chipKey := must(curve.P320.Mult(r.content.Batch.ChipKey, curve.P320.Params().G))
		if ca.Version == eac.V2 {
			r.channel = &sm.Channel{Keys: must(ca.Verify(r.private, r.ephemeral, chipKey, response.Data))}
		} else {
			r.channel = &sm.Channel{Keys: must(ca.Keys(r.private, chipKey, nil))}
		}
	}
	return response.Status
}
