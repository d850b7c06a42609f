package strain_test

import (
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestAFullDiskFailsALoginClosed(t *testing.T) {
	if !inChild(t) {
		return
	}
	s := sandboxtest.New(t)
	p, citizen := s.NewProvider(1, saml.V4), sandbox.Citizens[0]
	apologises := func(t *testing.T, v *sandboxtest.Visitor) {
		if v.Status < http.StatusInternalServerError || v.Location != nil || strings.Contains(v.Main(), "disk") {
			t.Errorf("status %d, to %v: %s", v.Status, v.Location, v.Main())
		}
	}
	for name, run := range map[string]func(t *testing.T, v *sandboxtest.Visitor, fill func()){
		"at the request": func(t *testing.T, v *sandboxtest.Visitor, fill func()) {
			fill()
			p.Start(v, sp.Request{})
			apologises(t, v)
		},
		"at the password": func(t *testing.T, v *sandboxtest.Visitor, fill func()) {
			p.Start(v, sp.Request{})
			v.Submit("door", "password")
			fill()
			apologises(t, v.Submit("username", citizen.Username, "password", citizen.Password))
		},
		"at the artifact": func(t *testing.T, v *sandboxtest.Visitor, fill func()) {
			pending := p.Start(v, sp.Request{})
			v.LogIn(citizen)
			fill()
			if _, err := p.Finish(v, pending); err == nil {
				t.Error("an artifact was resolved that could not be marked as used")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			var makeRoom func()
			before := len(s.Logged())
			run(t, sandboxtest.NewVisitor(t), func() { makeRoom = limit(t, syscall.RLIMIT_FSIZE, 0) })
			makeRoom()
			if logged := s.Logged()[before:]; !regexp.MustCompile(`level=ERROR msg="(page|SAML).*disk is full`).Match(logged) {
				t.Errorf("the log does not name the cause:\n%s", logged)
			}
			v := sandboxtest.NewVisitor(t)
			pending := p.Start(v, sp.Request{})
			if _, err := p.Finish(v.LogIn(citizen), pending); err != nil {
				t.Errorf("with room again: %v", err)
			}
		})
	}
	if !regexp.MustCompile(`sluier_store_failures_total{compartment="gateway"} [1-9]`).MatchString(scrape(s)) {
		t.Error("the metrics do not show the failures")
	}
}
