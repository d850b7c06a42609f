package office_test

import (
	"fmt"
	"html"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestAuditPages(t *testing.T) {
	s := sandboxtest.New(t)
	for i := range 1100 {
		event := api.AuditEvent{Kind: api.KindUserAction, Application: "files", Actor: "user:7", Action: api.ActionRead, Object: fmt.Sprint("=file", i), Project: "p", Outcome: api.Success}
		if i == 0 {
			event.ID, event.Outcome, event.Origin.Address = "first/1", api.Failure, netip.MustParseAddr("192.0.2.77")
		}
		check(t, s.Audit.Record(t.Context(), event))
	}
	pia, cas := logIn(t, s, access.PrivacyOfficer, 0), logIn(t, s, access.CISO, 0)

	pia.open("/audit").submit("actor", "999990019").refused(refusal.HoldsBSN)
	pia.open("/audit?day=yesterday").refused(refusal.BadDate)
	pia.open("/audit?action=dance").sees("problem", "action must be")
	pia.open("/audit").submit("object", "=file7").sees("chart-summary", "period: 1.")
	pia.submit("actor", "user:7", "project", "p").sees("chart-summary", "period: 1100.")
	if rows := strings.Count(pia.Text("records"), "=file"); rows != console.PageSize {
		t.Errorf("a page has %d rows", rows)
	}
	first, further := pia.Text("records"), regexp.MustCompile(`id="further" href="/office(.*?)"`).FindSubmatch(pia.Body)
	if pia.open(html.UnescapeString(string(further[1]))).sees("records", "=file").Text("records") == first {
		t.Error("the second page is the first")
	}
	file := string(pia.submit("recipient", "The auditor", "format", "csv").Body)
	if strings.Count(file, "\r\n") != 1101 || strings.Contains(file, ";=file") {
		t.Errorf("the export has %d lines, or a formula", strings.Count(file, "\r\n"))
	}
	if !slices.ContainsFunc(logged(t, s, api.AuditFilter{Actor: string(pia.ID)}), func(r api.AuditRecord) bool { return r.Export.Recipient == "The auditor" }) {
		t.Error("the export is not in the log")
	}

	change := pia.open("/audit/record?id=first%2F1").submit("reason", "Incident 4").path()
	pia.post(change + "/collect").refused(refusal.Overtaken)
	cas.approves(pia.open(change)).post(change + "/collect").refused(refusal.NotAuthor)
	pia.collects().sees("revealed", "192.0.2.77")
	pia.post(change + "/collect").refused(refusal.Overtaken)
	keptNowhere(t, s, "192.0.2.77", "999990019")

	s.Advance(200 * 24 * time.Hour)
	cas = logIn(t, s, access.CISO, 0).sees("notice-review", "overdue")
	cas.open("/audit/review").sees("due", "overdue").submit("findings", "Nothing amiss").sees("past", "Nothing amiss").sees("due", "next review")
}

// raiseAlert reports the use of a revoked card.
func raiseAlert(t *testing.T, s *sandboxtest.Sandbox, bsn polymorph.BSN) {
	t.Helper()
	signed, err := s.Activation.Activate(t.Context(), api.ActivationOrder{BSN: bsn})
	check(t, err)
	keys, err := s.Activation.SchemeKeys(t.Context())
	check(t, err)
	pip, err := keys.VerifyPIP(signed)
	check(t, err)
	vp, err := s.Transformer.Transform(t.Context(), api.Transformation{PIP: pip, Orders: []api.Order{api.FraudParty.VP()}})
	check(t, err)
	check(t, s.Fraud.Report(t.Context(), api.FraudEvent{
		Kind: api.FraudRevokedCard, Means: api.MeansLicence, Subject: vp[0], PI: pip.PI(), Visitor: api.Visitor{Address: netip.MustParseAddr("192.0.2.88")},
	}))
}

func TestFraudCaseOnAnOrder(t *testing.T) {
	s, bram := sandboxtest.New(t), sandbox.Citizens[1].BSN
	raiseAlert(t, s, bram)
	asker, second := pair(t, s, access.FraudTeam)
	asker.open("/alerts").submit("step", "dismiss", "reason", "Known").sees("main", "no need for a case")

	asker.open("/cases/new").submit("ground", "authority-order", "reason", "Order").refused(refusal.BSNOrAddress)
	file := asker.submit("ground", "authority-order", "reason", "Order", "reference", "OM 1", "bsn", bram.Digits()).sees("events", "Revoked card").path()
	ask := func(what string) (request string) {
		asker.open(file).submit("event", "1", "what", what, "reason", "Ordered").sees("done", "")
		return strings.TrimPrefix(asker.Forms()[1].Action, asker.root)
	}

	request := ask("address")
	asker.post(request, "step", "approve").refused(refusal.OwnRequest)
	asker.post(request+"/reveal", "what", "address").sees("problem", "")
	second.open(file).submit("step", "approve").sees("done", "")
	second.post(request+"/reveal", "what", "address").sees("problem", "")
	asker.post(request+"/reveal", "what", "identity").sees("problem", "")
	asker.open(file).submit("step", "reveal").sees("revealed", "192.0.2.88")
	asker.post(request+"/reveal", "what", "address").sees("problem", "")

	ask("identity")
	check(t, s.Office.Roster().Remove(t.Context(), roster.Authority{Author: "operator:0"}, asker.ID))
	second.open("/").sees("notice-cases", "One").open(file).submit("step", "approve").refused(refusal.AuthorLapsed)
	second.submit("step", "refuse", "remark", "Has left").submit("step", "close", "note", "Handed to the police").sees("closed", "")
	second.sees("file", "Revealed").open("/cases").sees("main", "Closed")
	keptNowhere(t, s, bram.Digits(), "192.0.2.88")
}
