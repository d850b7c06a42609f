package eidclient_test

import (
	"bytes"
	"context"
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

const (
	pin, otherPIN, wrongPIN = cardtest.PIN, pca.PIN("97531"), pca.PIN("00000")
	puk, wrongPUK           = cardtest.PUK, pca.PUK("00000000")
)

type holder struct {
	eidclient.Client
	ctx    context.Context
	scheme *cardtest.Scheme
	can    pca.CAN
}

type action func(holder) error

func logIn(p pca.PIN) action {
	return func(h holder) error { return h.Login(h.ctx, h.scheme.Terminal.Begin(cvc.PIP), p) }
}

func activate(initial, own pca.PIN) action {
	return func(h holder) error { return h.Activate(h.ctx, initial, own) }
}

func change(from, to pca.PIN) action {
	return func(h holder) error { return h.ChangePIN(h.ctx, from, to) }
}

func unblock(k pca.PUK) action {
	return func(h holder) error { return h.Unblock(h.ctx, k, otherPIN) }
}

func resumePIN(p pca.PIN) action { return func(h holder) error { return h.ResumePIN(h.ctx, h.can, p) } }
func resumePUK(k pca.PUK) action { return func(h holder) error { return h.ResumePUK(h.ctx, h.can, k) } }

func resumeWithWrongCAN(h holder) error { return h.ResumePIN(h.ctx, "9"+h.can[1:], pin) }

// move is one thing the holder does, its outcome, and the counters after it.
type move struct {
	do       action
	reason   pca.Reason
	pin, puk int
}

func suspendPIN(then ...move) []move {
	return append([]move{
		{logIn(wrongPIN), pca.WrongPIN, 4, 10},
		{change(wrongPIN, otherPIN), pca.WrongPIN, 3, 10},
		{activate(wrongPIN, otherPIN), pca.WrongPIN, 2, 10},
		{logIn(wrongPIN), pca.PINSuspended, 1, 10},
		{logIn(pin), pca.PINSuspended, 1, 10},
	}, then...)
}

func suspendPUK(then ...move) (moves []move) {
	for left := 9; left > 1; left-- {
		moves = append(moves, move{unblock(wrongPUK), pca.WrongPUK, 5, left})
	}
	return append(append(moves, move{unblock(wrongPUK), pca.PUKSuspended, 5, 1}, move{unblock(puk), pca.PUKSuspended, 5, 1}), then...)
}

func TestLifeOfThePIN(t *testing.T) {
	for name, story := range map[string]struct {
		initial bool
		moves   []move
	}{
		"activation": {true, []move{
			{logIn(pin), pca.NotActivated, 5, 10},
			{change(pin, otherPIN), pca.NotActivated, 5, 10},
			{activate(pin, pin), pca.SamePIN, 5, 10},
			{activate(pin, otherPIN), "", 5, 10},
			{activate(otherPIN, pin), pca.AlreadyActivated, 5, 10},
			{logIn(pin), pca.WrongPIN, 4, 10},
			{logIn(otherPIN), "", 5, 10},
		}},
		"change": {false, []move{
			{change(pin, otherPIN), "", 5, 10},
			{logIn(pin), pca.WrongPIN, 4, 10},
			{logIn(" 975 31\r\n"), "", 5, 10},
		}},
		"slips cost no try": {false, []move{
			{logIn("1357"), pca.Mistyped, 5, 10},
			{logIn("1357a"), pca.Mistyped, 5, 10},
			{change(pin, "123456"), pca.Mistyped, 5, 10},
			{unblock("2468"), pca.Mistyped, 5, 10},
		}},
		"resume": {false, suspendPIN(
			move{resumeWithWrongCAN, pca.WrongCAN, 1, 10},
			move{resumePIN(pin), "", 5, 10},
			move{logIn(pin), "", 5, 10},
		)},
		"resume an initial PIN": {true, suspendPIN(move{resumePIN(pin), "", 5, 10}, move{activate(pin, otherPIN), "", 5, 10})},
		"block and unblock": {false, suspendPIN(
			move{resumePIN(wrongPIN), pca.PINBlocked, 0, 10},
			move{logIn(pin), pca.PINBlocked, 0, 10},
			move{resumePIN(pin), pca.PINBlocked, 0, 10},
			move{unblock(wrongPUK), pca.WrongPUK, 0, 9},
			move{unblock("2468-0246"), "", 5, 10},
			move{logIn(otherPIN), "", 5, 10},
		)},
		"resume the PUK": {false, suspendPUK(move{resumePUK(puk), "", 5, 10}, move{unblock(puk), "", 5, 10})},
		"block the PUK": {false, suspendPUK(
			move{resumePUK(wrongPUK), pca.PUKBlocked, 5, 0},
			move{resumePUK(puk), pca.PUKBlocked, 5, 0},
			move{unblock(puk), pca.PUKBlocked, 5, 0},
			move{logIn(pin), "", 5, 0},
		)},
	} {
		t.Run(name, func(t *testing.T) {
			cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
				d := s.Describe(kind)
				d.OwnPIN = !story.initial
				h := holder{eidclient.Client{Card: cardtest.Card(d), Trace: func(e eidclient.Exchange) { checkTrace(t, e) }}, t.Context(), s, d.CAN}
				for i, m := range story.moves {
					err := m.do(h)
					cardtest.Expect(t, err, m.reason)
					if state := must(h.State(h.ctx)); state != (eidclient.State{Type: kind, PINTries: m.pin, PUKTries: m.puk}) {
						t.Fatalf("after move %d: %+v", i+1, state)
					}
					if refusal, _ := errors.AsType[*pca.Refusal](err); m.reason == pca.WrongPIN && refusal.TriesLeft != m.pin {
						t.Fatalf("move %d reports %d tries", i+1, refusal.TriesLeft)
					}
				}
			})
		})
	}
}

func checkTrace(t *testing.T, e eidclient.Exchange) {
	if e.Label == "" {
		t.Errorf("command %X has no label", e.Command)
	}
	for _, secret := range []string{string(pin), string(otherPIN), string(puk)} {
		if bytes.Contains(append(append([]byte(e.Label), e.Command...), e.Response...), []byte(secret)) {
			t.Errorf("%q shows a secret", e.Label)
		}
	}
}
