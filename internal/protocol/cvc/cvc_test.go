package cvc

import (
	"bytes"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

var start = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestOpenPACEVerifiesOurChain(t *testing.T) {
	program, dir := testpeer.Program(t, "cvc-print"), t.TempDir()
	verified := func(raw []byte) bool {
		path := filepath.Join(t.TempDir(), "certificate")
		if err := os.WriteFile(path, raw, 0o600); err != nil {
			t.Fatal(err)
		}
		output, _ := exec.Command(program, "--cvc", path, "--cvc-dir", dir).CombinedOutput()
		return strings.Contains(string(output), "certificate verified")
	}
	// OpenPACE goes by the machine's clock.
	now := time.Now().AddDate(0, 0, -1)
	h := must(NewHierarchy(rand.Reader, "NLSLUI", now))
	root := h.CVCA.Certificate
	if err := h.RenewCVCA(rand.Reader, now); err != nil {
		t.Fatal(err)
	}
	credential := must(h.IssueCredential(rand.Reader, PIP, now))
	for _, c := range append([]Certificate{root}, must(credential.Chain([]string{root.Name}))...) {
		raw := c.Encode()
		if err := os.WriteFile(filepath.Join(dir, c.Name), raw, 0o600); err != nil {
			t.Fatal(err)
		}
		if !verified(raw) {
			t.Errorf("%s does not verify", c.Name)
		}
		if raw[len(raw)-1] ^= 1; verified(raw) {
			t.Errorf("%s verifies with a wrong signature", c.Name)
		}
	}
}

func TestWhoMayIssueWhat(t *testing.T) {
	h := must(NewHierarchy(rand.Reader, "NLSLUI", start))
	terminal := must(h.IssueCredential(rand.Reader, PIP, start)).Terminal
	allowed := map[Role][]Role{CVCA: {CVCA, DomesticDV, ForeignDV}, DomesticDV: {Terminal}}
	for _, issuer := range []Holder{h.CVCA, h.DV, terminal} {
		for role := Terminal; role <= CVCA; role++ {
			template := terminal.Certificate
			template.Role = role
			c := must(issuer.Issue(curve.P320, rand.Reader, template))
			if err := c.CheckIssuer(curve.P320, &issuer.Certificate); (err == nil) != slices.Contains(allowed[issuer.Certificate.Role], role) {
				t.Errorf("role %d issuing role %d: %v", issuer.Certificate.Role, role, err)
			}
		}
	}
}

func TestAnchors(t *testing.T) {
	h := must(NewHierarchy(rand.Reader, "NLSLUI", start))
	first, oldDV := h.CVCA, h.DV.Certificate
	anchors := Anchors{CVCAs: []Certificate{first.Certificate}, Date: Day(start)}
	accept := func(c Certificate) (err error) {
		issuer, _ := anchors.Find(c.Authority)
		_, anchors, err = anchors.Accept(curve.P320, issuer, c)
		return err
	}
	later := start.AddDate(2, 0, 0)
	if err := h.RenewCVCA(rand.Reader, later); err != nil {
		t.Fatal(err)
	}
	fork := h.CVCA.Certificate
	fork.Name = "NLFORK00001"
	for _, step := range []struct {
		name     string
		c        Certificate
		accepted bool
	}{
		{"the first DV", oldDV, true},
		{"the new DV before the link", h.DV.Certificate, false},
		{"the link", h.Links[0], true},
		{"the link again", h.Links[0], true},
		{"the new DV", h.DV.Certificate, true},
		{"the first DV, now known to have ended", oldDV, false},
		{"another link from the old key", must(first.Issue(curve.P320, rand.Reader, fork)), false},
	} {
		if err := accept(step.c); (err == nil) != step.accepted {
			t.Errorf("%s: %v", step.name, err)
		}
	}
	if want := []string{h.CVCA.Certificate.Name, first.Certificate.Name}; !slices.Equal(anchors.Names(), want) || !anchors.Date.Equal(Day(later)) {
		t.Errorf("trusts %v on %v", anchors.Names(), anchors.Date)
	}
}

func TestLifeOfACredential(t *testing.T) {
	credential := must(must(NewHierarchy(rand.Reader, "NLSLUI", start)).IssueCredential(rand.Reader, PP, start))
	for days, want := range map[int][2]bool{-1: {false, false}, 0: {true, false}, 59: {true, false}, 60: {true, true}, 90: {true, true}, 91: {false, true}} {
		now := start.AddDate(0, 0, days)
		if got := [2]bool{credential.Terminal.Certificate.ValidAt(now), credential.Due(now)}; got != want {
			t.Errorf("day %d: valid and due are %v", days, got)
		}
	}
	for _, prefix := range []string{"", "nlslui", "NLSLUIER"} {
		if _, err := NewHierarchy(rand.Reader, prefix, start); err == nil {
			t.Errorf("prefix %q passed", prefix)
		}
	}
}

func FuzzParse(f *testing.F) {
	h := must(NewHierarchy(rand.Reader, "NLSLUI", start))
	f.Add(h.CVCA.Certificate.Encode())
	f.Add(h.DV.Certificate.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse(data)
		if err != nil {
			return
		}
		if again, err := Parse(c.Encode()); err != nil || !bytes.Equal(again.body, c.body) {
			t.Errorf("it does not survive encoding: %v", err)
		}
		if c.CheckIssuer(curve.P320, &h.CVCA.Certificate) == nil && !bytes.Equal(c.body, h.CVCA.Certificate.body) && !bytes.Equal(c.body, h.DV.Certificate.body) {
			t.Error("a certificate that was never issued verifies")
		}
	})
}
