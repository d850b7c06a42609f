package terminal_test

import (
	"bytes"
	"crypto/rand"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

type world struct {
	*cardtest.Scheme
	t    *testing.T
	kind pca.DocumentType
	card *perso.Description
}

func (w world) issue(rights cvc.Rights) cvc.Credential {
	return must(w.CVCA.IssueCredential(rand.Reader, rights, w.Now))
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(world)
		want  pca.Reason
	}{
		"wrong PIN":     {func(w world) { w.card.PIN = "00000" }, pca.WrongPIN},
		"not activated": {func(w world) { w.card.OwnPIN = false }, pca.NotActivated},
		"a copy without the chip key": {func(w world) {
			w.card.Batch.ChipKey = w.Describe(w.kind).Batch.ChipKey
		}, pca.NotGenuine},
		"a foreign CSCA with the same name": {func(w world) {
			w.card.Batch = cardtest.New(w.t).Describe(w.kind).Batch
		}, pca.ForeignIssuer},
		"the issuer of the other type": {func(w world) {
			w.Signers[pca.Licence], w.Signers[pca.IdentityCard] = w.Signers[pca.IdentityCard], w.Signers[pca.Licence]
			*w.card = w.Describe(w.kind)
		}, pca.ForeignIssuer},
		"a revoked document signer": {func(w world) {
			signer := w.Signers[w.kind]
			cardtest.Expect(w.t, signer.Revoke(rand.Reader, signer.Signer.Certificate, w.Now), "")
			w.Publish(w.issue(cvc.PIP))
		}, pca.ForeignIssuer},
		"an expired document signer": {func(w world) {
			w.Now = w.Now.AddDate(12, 0, 0)
			w.Publish(w.issue(cvc.PIP))
		}, pca.ForeignIssuer},
		"an own key in the signed file": {func(w world) {
			public := func(key curve.Scalar) []byte { return must(curve.P320.Mult(key, curve.P320.Params().G)) }
			b, own := &w.card.Batch, w.Describe(w.kind).Batch.ChipKey
			b.CardSecurity = bytes.Replace(b.CardSecurity, public(b.ChipKey), public(own), 1)
			b.DG14 = bytes.Replace(b.DG14, public(b.ChipKey), public(own), 1)
			b.ChipKey = own
		}, pca.BadSignature},
		"a terminal without the right": {func(w world) { w.Publish(w.issue(cvc.PP)) }, pca.NoRight},
		"a terminal with more than its DV may give": {func(w world) {
			narrow := w.CVCA.DV.Certificate
			narrow.Rights = cvc.PP
			w.CVCA.DV.Certificate = must(w.CVCA.CVCA.Issue(curve.P320, rand.Reader, narrow))
			w.Publish(w.issue(cvc.PIP))
		}, pca.NoRight},
		"a terminal whose certificate has ended": {func(w world) { w.Now = w.Now.AddDate(0, 0, 91) }, pca.NoRight},
		"a terminal that the card knows has ended": {func(w world) {
			w.card.Anchors.Date = w.Now.AddDate(0, 0, 91)
		}, pca.TerminalRefused},
		"a foreign CVCA with the same name": {func(w world) {
			w.Publish(cardtest.New(w.t).Terminal.Issuers[w.kind].Credentials...)
		}, pca.TerminalRefused},
		"a foreign CVCA": {func(w world) {
			w.CVCA = must(cvc.NewHierarchy(rand.Reader, "DEOTHER", w.Now))
			w.Publish(w.issue(cvc.PIP))
		}, pca.TerminalRefused},
		"a terminal certificate without its key": {func(w world) {
			stolen := w.issue(cvc.PIP)
			stolen.Terminal.Key = w.issue(cvc.PIP).Terminal.Key
			w.Publish(stolen)
		}, pca.TerminalRefused},
		"a type that the server does not read": {func(w world) { delete(w.Terminal.Issuers, w.kind) }, pca.UnsupportedCard},
	} {
		t.Run(name, func(t *testing.T) {
			cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
				d := s.Describe(kind)
				c.spoil(world{s, t, kind, &d})
				logIn(t, s, cardtest.Card(d), c.want)
			})
		})
	}
}

func TestUnsignedCardAccessMustMatch(t *testing.T) {
	s := cardtest.New(t)
	d := s.Describe(pca.Licence)
	d.Batch.CardAccess = bytes.Replace(d.Batch.CardAccess, pca.PolymorphicInfo(1), pca.PolymorphicInfo(2), 1)
	logIn(t, s, cardtest.Card(d), pca.BadSignature)
}

func flip(message []byte, fromEnd int) []byte {
	message = slices.Clone(message)
	message[len(message)-fromEnd] ^= 1
	return message
}

// Every protected exchange of a login is spoilt in turn, in each way.
func TestAlteredAndReplayedAPDUs(t *testing.T) {
	type sender = func([]byte) []byte
	ways := map[string]func(command []byte, send sender, recorded eidclient.Exchange) []byte{
		"altered command":    func(c []byte, send sender, _ eidclient.Exchange) []byte { return send(flip(c, 12)) },
		"altered response":   func(c []byte, send sender, _ eidclient.Exchange) []byte { return flip(send(c), 13) },
		"command sent twice": func(c []byte, send sender, _ eidclient.Exchange) []byte { send(c); return send(c) },
		"earlier command":    func(_ []byte, send sender, old eidclient.Exchange) []byte { return send(old.Command) },
		"earlier response":   func(c []byte, send sender, old eidclient.Exchange) []byte { send(c); return old.Response },
		"bare success":       func(c []byte, send sender, _ eidclient.Exchange) []byte { send(c); return apdu.OK.Bytes() },
	}
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		chip := cardtest.Card(s.Describe(kind))
		var recording []eidclient.Exchange
		recorder := eidclient.Client{Card: chip, Trace: func(e eidclient.Exchange) { recording = append(recording, e) }}
		cardtest.Expect(t, recorder.Login(t.Context(), s.Terminal.Begin(cvc.PIP), cardtest.PIN), "")
		firstOfTA := slices.IndexFunc(recording, func(e eidclient.Exchange) bool { return e.Label == "TA: name the issuer" })
		for target, recorded := range recording {
			if recorded.Command[0]&apdu.Protected == 0 || len(recorded.Response) == 2 {
				continue
			}
			want := pca.Altered
			if kind == pca.IdentityCard && target == firstOfTA {
				want = pca.NotGenuine
			}
			for name, spoil := range ways {
				t.Run(recorded.Label+"/"+name, func(t *testing.T) {
					count := -1
					logIn(t, s, cardtest.Wire{Card: chip, Relay: func(command []byte, send sender) []byte {
						if count++; count == target {
							return spoil(command, send, recorded)
						}
						return send(command)
					}}, want)
				})
			}
		}
	})
}

func TestCallsOutOfOrder(t *testing.T) {
	s := cardtest.New(t)
	logins := []*replicas{logIn(t, s, cardtest.Card(s.Describe(pca.Licence)), ""), logIn(t, s, cardtest.Card(s.Describe(pca.IdentityCard)), "")}
	for a, login := range logins {
		for turn, session := range login.before {
			for b, other := range logins {
				for i, call := range other.calls {
					shared := i == 0 && turn == 0 || i == len(other.calls)-1 && turn == len(login.calls)-1
					if a == b && i == turn || shared {
						continue
					}
					server := &replicas{terminal: s.Terminal, session: session}
					cardtest.Expect(t, call(server), pca.OutOfOrder)
					// The refusal is final: now even the right call fails.
					cardtest.Expect(t, login.calls[turn](server), pca.OutOfOrder)
				}
			}
		}
		for _, call := range login.calls {
			after := &replicas{terminal: s.Terminal, session: login.session}
			if cardtest.Expect(t, call(after), pca.OutOfOrder); after.read || after.session.Refused != "" {
				t.Error("a call after the end changed the outcome")
			}
		}
	}
}

func TestAWholeLoginReplayed(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		again := newReplicas(s.Terminal)
		for _, call := range logIn(t, s, cardtest.Card(s.Describe(kind)), "").calls {
			_ = call(again)
		}
		if again.read || again.session.Refused != pca.NotGenuine {
			t.Errorf("the replay ended in %q", again.session.Refused)
		}
	})
}

func TestMalformedCalls(t *testing.T) {
	s, ctx := cardtest.New(t), t.Context()
	d := s.Describe(pca.Licence)
	stages := logIn(t, s, cardtest.Card(d), "").before
	at := func(turn int) *terminal.Login { return s.Terminal.Resume(stages[turn]) }
	failure := func(_ any, err error) error { return err }
	for name, err := range map[string]error{
		"short chip identifier": failure(at(1).Info(ctx, terminal.InfoRequest{CardAccess: d.Batch.CardAccess, ChipID: []byte{1}})),
		"huge file":             failure(at(1).Info(ctx, terminal.InfoRequest{CardAccess: make([]byte, apdu.MaxFile+1)})),
		"long challenge":        failure(at(2).Signature(ctx, terminal.SignatureRequest{Challenge: make([]byte, 48)})),
		"no responses":          at(4).Data(ctx, terminal.Responses{}),
		"too many responses":    at(4).Data(ctx, terminal.Responses{Responses: make([][]byte, 4)}),
		"unknown reason":        at(1).Abort(ctx, terminal.AbortRequest{Reason: "<script>"}),
	} {
		t.Run(name, func(t *testing.T) { cardtest.Expect(t, err, pca.BadMessage) })
	}
}
