package office_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

// A station is Chromium in the office, where colleagues take turns.
type station struct {
	*chromium.Browser
	t *testing.T
	s *sandboxtest.Sandbox
}

func (b station) as(role access.Role, n int) {
	b.t.Helper()
	b.Go(b.s.URL + "/office/login")
	b.Click(fmt.Sprintf("[value=%q]", holder(b.t, b.s, role, n).Certificate.Fingerprint))
}

func (b station) visit(paths ...string) {
	b.t.Helper()
	for _, path := range paths {
		b.Go(b.s.URL + "/office" + path)
	}
}

func inChromium(t *testing.T, run func(*testing.T, station)) {
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) { run(t, station{chromium.Open(t, setup), t, sandboxtest.New(t)}) })
	}
}

func TestFourEyesInChromium(t *testing.T) {
	inChromium(t, func(t *testing.T, b station) {
		own := credential(t, b.s, "Nina Nieuwkomer")
		b.as(access.StaffAdmin, 0)
		b.Click("#menu-staff")
		b.Click("#add")
		b.Type("[name=name]", "Nina Nieuwkomer")
		b.Tick("[value=privacy-officer]")
		b.Tick("[value=provider-admin]")
		b.Type("[name=certificate]", string(own.CertificatePEM()))
		b.Type("[name=reason]", "Starts on Monday")
		b.Click("#propose")
		if b.Text("#problem") == "" {
			t.Error("conflicting roles are not explained")
		}
		b.Tick("[value=provider-admin]")
		b.Click("#propose")
		change := b.URL()

		// The colleague, by keyboard alone.
		b.as(access.StaffAdmin, 1)
		b.Go(change)
		b.TabTo("[value=approve]")
		b.Press("\r")
		nina, err := b.s.Office.Roster().Holder(t.Context(), roster.Describe(own.Certificate).Fingerprint)
		if err != nil || !slices.Equal(nina.Roles, []access.Role{access.PrivacyOfficer}) {
			t.Errorf("after approval: %v, %v", nina.Roles, err)
		}
		b.visit("/staff/"+string(nina.ID), "/matrix", "/changes", "/staff/transfer")
	})
}

func TestFraudCaseInChromium(t *testing.T) {
	inChromium(t, func(t *testing.T, b station) {
		suspect := sandbox.Citizens[2].BSN
		raiseAlert(t, b.s, suspect)
		b.as(access.FraudTeam, 0)
		b.Click("#notice-alerts a")
		b.Type("[name=reason]", "A revoked card was used")
		b.Click("[value=open]")
		b.Type("[name=event]", "1")
		b.Type("[name=reason]", "To warn its holder")
		b.Click("#propose")
		file := b.URL()

		b.as(access.FraudTeam, 1)
		b.Go(file)
		b.Click("[value=approve]")

		b.as(access.FraudTeam, 0)
		b.Go(file)
		b.Click("[value=reveal]")
		if got := b.Text("#revealed"); got != suspect.Digits() {
			t.Errorf("revealed %q", got)
		}
		b.visit("/cases", "/cases/new")
		keptNowhere(t, b.s, suspect.Digits())
	})
}

// TestOtherDesksInChromium is there for axe-core, which checks each page on arrival.
func TestOtherDesksInChromium(t *testing.T) {
	inChromium(t, func(t *testing.T, b station) {
		find := func(path string) {
			b.visit(path)
			b.Type("[name=bsn]", sandbox.Citizens[0].BSN.Digits())
			b.Click("#search")
		}
		exceedALimit(t, b.s)
		b.as(access.ServiceDesk, 0)
		find("/citizens")
		b.visit("/schools", "/schools/limits", "/requests")
		b.Type("[name=reference]", "Letter 1")
		b.Click("#note")

		b.as(access.IssuerDesk, 0)
		find("/cards")
		b.visit("/cards/new")

		b.as(access.ProviderAdmin, 0)
		for _, list := range []string{"/providers", "/keys", "/schools/suppliers"} {
			b.visit(list)
			b.Click("tbody td:is(:first-child, :last-child) a:not([href*='#'])")
		}
		b.visit("/providers/new", "/schools/concepts")

		b.as(access.CISO, 0)
		b.visit("/audit/review", "/audit")
		b.Tick("#timeline summary")
		if b.Text("#timeline tbody") == "" {
			t.Error("the chart has no table")
		}
		b.Click("#records tbody a")
	})
}
