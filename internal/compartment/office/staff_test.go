package office_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// A keyring is a browser's choice of client certificate, which can change under the same cookies.
type keyring struct{ http.RoundTripper }

func (k *keyring) use(t *testing.T, s *sandboxtest.Sandbox, own ...pki.Credential) {
	client := pki.Client(s.Authority.Certificate, own...)
	t.Cleanup(client.CloseIdleConnections)
	k.RoundTripper = client.Transport
}

func TestLoginByCertificate(t *testing.T) {
	s := sandboxtest.New(t)
	author, approver := pair(t, s, access.StaffAdmin)
	own, other := credential(t, s, "Nina"), credential(t, s, "Noor")
	for _, c := range []pki.Credential{own, other} {
		author.open("/staff/new").submit("name", c.Certificate.Subject.CommonName, "roles", "helpdesk", "certificate", string(c.CertificatePEM()), "reason", "New")
		approver.approves(author).sees("state", "Carried out")
	}

	keys := new(keyring)
	nina := &clerk{Visitor: sandboxtest.NewVisitor(t), t: t, root: s.BackchannelURL + "/office"}
	nina.Browser = browser.New(keys)
	nina.Browser.Header.Set("Accept-Language", "en")
	for name, held := range map[string][]pki.Credential{"no certificate": nil, "a stranger's, in the same name": {credential(t, s, "Nina")}} {
		if keys.use(t, s, held...); nina.open("/").Status != http.StatusForbidden {
			t.Errorf("%s: status %d", name, nina.Status)
		}
	}
	if got := logged(t, s, api.AuditFilter{Object: "office", Outcome: api.Failure}); len(got) != 1 {
		t.Errorf("%d failed logins in the log", len(got))
	}

	keys.use(t, s, own)
	form := nina.open("/").Forms()[0]
	form.Hidden.Set("certificate", string(author.Certificate.Fingerprint))
	if nina.Post(form.Action, form.Hidden).Status != http.StatusForbidden {
		t.Error("a certificate logs in as someone else")
	}
	enter := func() {
		nina.open("/login").submit("certificate", string(roster.Describe(own.Certificate).Fingerprint)).sees("member", "Nina")
	}
	enter()
	style := regexp.MustCompile(`/static/\w+\.css`).Find(nina.Body)
	if nina.Go(s.BackchannelURL+string(style)).Status != http.StatusOK {
		t.Error("the back channel has no style sheet")
	}
	keys.use(t, s, other)
	nina.open("/").sees("ended", "")

	keys.use(t, s, own)
	enter()
	s.Advance(101 * 24 * time.Hour)
	if nina.open("/").Status != http.StatusForbidden {
		t.Error("an expired certificate logs in")
	}
}

func TestOnlyASandboxHasStandIns(t *testing.T) {
	dir := t.TempDir()
	check(t, scheme.Settings{URL: "https://127.0.0.1:1", BackchannelURL: "https://127.0.0.1:2"}.Save(dir))
	s, err := scheme.Open(t.Context(), scheme.Config{Dir: dir, Log: slog.New(slog.DiscardHandler)})
	check(t, err)
	defer s.Close()
	if s.Office.StandInRoutes(s.Front, nil) == nil {
		t.Error("a real scheme takes stand-ins")
	}
	if _, pattern := s.Front.Handler(httptest.NewRequest(http.MethodGet, "/office/login", nil)); strings.Contains(pattern, "office") {
		t.Errorf("the browsers' listener serves %s", pattern)
	}
}

func TestSessionsEnd(t *testing.T) {
	s := sandboxtest.New(t)
	c := logIn(t, s, access.Helpdesk, 0)
	s.Advance(15 * time.Minute)
	c.open("/").sees("ended", "")

	c = logIn(t, s, access.Helpdesk, 0)
	for range 34 { // to four minutes short of eight hours
		s.Advance(14 * time.Minute)
		c.open("/").sees("member", c.Name)
	}
	s.Advance(4 * time.Minute)
	c.open("/").sees("ended", "")

	c = logIn(t, s, access.Helpdesk, 0)
	check(t, s.Office.Roster().Remove(t.Context(), roster.Authority{Author: "operator:0"}, c.ID))
	c.open("/").sees("ended", "")
}

func TestStaffChangeUnderFourEyes(t *testing.T) {
	s := sandboxtest.New(t)
	author, approver := pair(t, s, access.StaffAdmin)
	henk := logIn(t, s, access.Helpdesk, 0)
	page := "/staff/" + string(henk.ID)

	author.post(page, "name", henk.Name, "roles", "service-desk", "roles", "provider-admin", "reason", "Both").refused(refusal.LinkingRoles)
	if !bytes.Contains(author.Body, []byte(`value="provider-admin" checked`)) {
		t.Error("a refused form loses what was chosen")
	}
	author.post(page, "name", henk.Name, "roles", "issuer-desk", "reason", "Calls about 9999.90.019").refused(refusal.HoldsBSN)
	change := author.post(page, "name", henk.Name, "roles", "issuer-desk", "reason", "<b>Moved</b>").sees("reason", "<b>Moved</b>").path()

	author.post(change, "step", "approve", "revision", "1").refused(refusal.OwnRequest)
	approver.post(page+"/remove", "reason", "Leaves").refused(refusal.Frozen).sees("frozen", "")
	logIn(t, s, access.CISO, 0).post(change, "step", "approve", "revision", "1").refused(refusal.NoRight)
	if c := logIn(t, s, access.ServiceDesk, 0).open(change); c.Status != http.StatusNotFound {
		t.Errorf("another desk sees the change: status %d", c.Status)
	}

	approver.open("/").sees("notice-changes", "One").open(change)
	author.open(page+"?change="+strings.TrimPrefix(change, "/changes/")).submit("name", henk.Name, "roles", "service-desk", "reason", "Moved")
	approver.submit("step", "approve").refused(refusal.Overtaken).sees("facts", "Service desk")
	if henk.open("/citizens").Status != http.StatusForbidden {
		t.Error("the role counts before it is approved")
	}
	approver.submit("step", "approve").sees("state", "Carried out")
	if henk.open("/citizens").Status != http.StatusOK || henk.open("/cards").Status != http.StatusForbidden {
		t.Error("the edited change is not the one that was carried out")
	}

	bea := holder(t, s, access.IssuerDesk, 0)
	author.open("/staff/transfer").submit("role", "service-desk", "giver", string(henk.ID), "taker", string(bea.ID), "reason", "Leave")
	approver.approves(author).open("/trail").sees("main", "Handed over Service desk "+bea.Name).sees("main", "Took over Service desk "+henk.Name)
	approver.open("/matrix").sees("role-service-desk", bea.Name).sees("role-helpdesk", "Register requests")

	author.open("/staff/"+string(approver.ID)).submit("step", "remove", "reason", "Leaves")
	approver.post(author.path(), "step", "reject", "remark", "No", "revision", "1").refused(refusal.AboutYourself)
	author.submit("step", "withdraw").sees("state", "Withdrawn")
	keptNowhere(t, s, "9999.90.019")
}
