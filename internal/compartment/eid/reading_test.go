package eid_test

import (
	"bytes"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eid"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestTwoReadingsShareNoPoint(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		chip := s.card()
		var values [][]byte
		for n := range 2 {
			s.begin().ShowCard(chip, cardtest.PIN)
			proof := s.proofs[n]
			if s.Holder(proof.PIP) != cardtest.BSN || proof.Means != api.CardMeans(s.kind) {
				t.Fatalf("the proof is of another person, or of a %s", proof.Means)
			}
			values = append(values, cardtest.Must(proof.PIP.MarshalBinary()))
		}
		// A PIP ends in five points of 81 bytes, each after 2 of DER: B, CI and CP,
		// and then the scheme's keys, which are everyone's.
		for n := range 5 {
			point := values[0][len(values[0])-(5-n)*83+2:][:81]
			if shared := bytes.Contains(values[1], point[1:41]); point[0] != 4 || shared != (n >= 3) {
				t.Errorf("point %d: shared is %t", n, shared)
			}
		}
	})
}

func TestReadingIsBoundToItsBrowser(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		attacker, victim := s.begin(), s.begin()
		page, link := attacker.URL.String(), attacker.Text("link")
		receipt := cardtest.Must(attacker.ReadCard(s.card(), cardtest.PIN)) // the victim's client, on the attacker's link

		if again := attacker.Go(page); again.Text("link") == link || again.Location != nil {
			t.Error("reloading got the attacker further")
		}
		if victim.Go(receipt); victim.Status != http.StatusForbidden || s.lastEvent().Reason != "other-browser" {
			t.Errorf("the victim's browser got status %d: %s", victim.Status, victim.Main())
		}
		if attacker.Go(receipt); attacker.Status != http.StatusGone || len(s.proofs) > 0 {
			t.Errorf("the receipt survived the wrong browser: status %d", attacker.Status)
		}
	})
}

func TestLinkAndReceiptWorkOnce(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		v, chip := s.begin(), s.card()
		receipt := cardtest.Must(v.ReadCard(chip, cardtest.PIN))
		_, err := v.ReadCard(chip, cardtest.PIN)
		cardtest.Expect(t, err, pca.LinkOver)

		var tabs sync.WaitGroup
		for range 10 {
			tabs.Go(func() { cardtest.Must(v.Browser.Get(t.Context(), receipt)) })
		}
		if tabs.Wait(); len(s.proofs) != 1 {
			t.Errorf("one receipt gave %d proofs", len(s.proofs))
		}
	})
}

func TestLimits(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		tried, slow, late := s.begin(), s.begin(), s.begin()
		for range 20 {
			cardtest.Must(s.dial(tried).Start(t.Context(), terminal.StartRequest{Type: s.kind}))
		}
		_, err := tried.ReadCard(s.card(), cardtest.PIN)
		cardtest.Expect(t, err, pca.LinkOver)

		receipt := cardtest.Must(slow.ReadCard(s.card(), cardtest.PIN))
		s.clock.Advance(3 * time.Minute)
		if slow.Go(receipt).Status != http.StatusGone {
			t.Error("an old receipt was taken")
		}

		s.clock.Advance(12 * time.Minute)
		_, err = late.ReadCard(s.card(), cardtest.PIN)
		cardtest.Expect(t, err, pca.LinkOver)
		if err := s.home.RunOnce(t.Context()); err != nil {
			t.Fatal(err)
		}
		if left := cardtest.Must(store.Column[int](s.home.Store().Row(t.Context(), "SELECT count(*) FROM readings"))); left > 0 {
			t.Errorf("%d readings are kept", left)
		}
	})
}

func TestCardTest(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		v, chip := sandboxtest.NewVisitor(t).Go(s.url+eid.TestPath), s.card()
		_, err := v.ReadCard(chip, "00000")
		if s.expectRefusal(v, err, pca.WrongPIN); !strings.Contains(v.Text("problem"), "Failed step: the PIN") {
			t.Errorf("the page says %q", v.Text("problem"))
		}
		if v.ShowCard(chip, cardtest.PIN).Text("done") == "" {
			t.Errorf("the test did not pass: %s", v.Main())
		}
		for _, e := range s.audit.Events() {
			if e.Origin.Address.IsValid() || e.Client != "" {
				t.Errorf("a test left %+v", e)
			}
		}
		if len(s.proofs)+s.suspicions > 0 {
			t.Error("a test passed something on")
		}
	})
}

func TestReadsWhileTheIssuerIsDown(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		chip := s.card()
		s.begin().ShowCard(chip, cardtest.PIN)
		s.issuerDown = errors.New("unreachable")
		s.clock.Advance(24 * time.Hour)
		if s.begin().ShowCard(chip, cardtest.PIN); len(s.proofs) != 2 {
			t.Error("the second reading gave no proof")
		}
	})
}
