package office_test

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestServiceDeskHelpsWithoutKeepingTheBSN(t *testing.T) {
	s, anna := sandboxtest.New(t), sandbox.Citizens[0]
	author, approver := pair(t, s, access.ServiceDesk)
	find := func() *clerk { return author.open("/citizens").submit("bsn", "9999.90.019") }
	author.open("/citizens").submit("bsn", "999990018").refused(refusal.BadBSN)
	find().sees("account", anna.Username).sees("register", "Driving licence")

	card := s.Cards(anna)[0].ID
	author.submit("card", string(card), "step", "block").sees("status-"+string(card), "Blocked")
	if got := s.Cards(anna)[0].Status; got != api.Blocked {
		t.Errorf("the issuer has the card as %s", got)
	}
	author.post("/citizens/card", "card", string(card), "step", "withdraw").refused(refusal.NoChoice)

	find().submit("step", "suspend", "reason", "").refused(refusal.NoText)
	author.submit("step", "suspend", "reason", "Ticket 12").sees("account-state", "Suspended")
	author.submit("step", "release", "reason", "Ticket 12").sees("account-state", "Active")

	change := author.submit("step", "delete", "reason", "Ticket 13").path()
	find().sees("frozen", "").submit("step", "release", "reason", "Ticket 14").refused(refusal.Frozen)
	approver.approves(author.open(change)).sees("state", "Carried out")
	find().sees("no-account", "")

	keptNowhere(t, s, anna.BSN.Digits(), "9999.90.019", "999990018", anna.Username, s.Cards(anna)[0].Number)
}

func TestRequestForAccess(t *testing.T) {
	s, anna := sandboxtest.New(t), sandbox.Citizens[0]
	helpdesk, desk := logIn(t, s, access.Helpdesk, 0), logIn(t, s, access.ServiceDesk, 0)
	note := func(reference, received string) *clerk {
		return helpdesk.open("/requests").submit("request_kind", "access", "reference", reference, "received", received)
	}
	note("BSN999990019", "2024-01-31").refused(refusal.HoldsBSN)
	note("Letter 1", "2999-01-01").refused(refusal.ReceivedLater)
	late := note("Letter 1", "2024-01-31").sees("due", "29 February 2024").sees("state", "Overdue").path()
	desk.open("/").sees("notice-requests", "One").post(strings.TrimSuffix(late, "?done") + "/extend").refused(refusal.CannotExtend)

	fresh := strings.TrimSuffix(note("Letter 2", console.DayOf(s.Now())).path(), "?done")
	due := helpdesk.Text("due")
	if desk.open(fresh).submit("step", "extend").Text("due") == due {
		t.Error("the deadline did not move")
	}
	desk.post(fresh + "/extend").refused(refusal.CannotExtend)

	var extract struct {
		Account api.Account
		Cards   []api.Card
	}
	check(t, json.Unmarshal(desk.open(fresh).submit("bsn", anna.BSN.Digits()).Body, &extract))
	if extract.Account.Username != anna.Username || len(extract.Cards) != len(s.Cards(anna)) {
		t.Errorf("the extract is %s", desk.Body)
	}
	if got := logged(t, s, api.AuditFilter{Object: "request:" + strings.TrimPrefix(fresh, "/requests/"), Action: api.ActionRead}); len(got) != 1 || got[0].Export.Recipient == "" {
		t.Errorf("the export is logged as %+v", got)
	}
	desk.open(fresh).submit("ending", "answered").sees("state", "Answered")
	desk.post(fresh+"/extract", "bsn", anna.BSN.Digits()).refused(refusal.RequestClosed)
	keptNowhere(t, s, anna.BSN.Digits(), anna.Username)

	s.Advance(549 * 24 * time.Hour)
	s.RunJobs("office")
	if list := logIn(t, s, access.PrivacyOfficer, 0).open("/requests").Main(); !strings.Contains(list, "Letter 1") || strings.Contains(list, "Letter 2") {
		t.Errorf("after the retention period the list is %s", list)
	}
}

func TestCardFromApplicationToHandOver(t *testing.T) {
	s, lotte := sandboxtest.New(t), sandbox.Citizens[11]
	author, approver := pair(t, s, access.IssuerDesk)
	author.open("/cards/new").submit("bsn", lotte.BSN.Digits(), "means", "identity-card", "evidence", "Passport").sees("problem", "date of birth")
	author.submit("bsn", lotte.BSN.Digits(), "means", "identity-card", "evidence", "Passport", "born", lotte.Born).sees("done", "")
	approver.approves(author.submit("step", "make", "reason", "Seen in person")).sees("state", "Ready")
	if files := author.collects().archive(); len(files["new.card"]) == 0 || len(files["can.txt"]) != 6 {
		t.Errorf("the delivery has %v", slices.Collect(maps.Keys(files)))
	}
	author.open("/cards").submit("bsn", lotte.BSN.Digits()).submit("step", "hand-over").sees("main", "Handed over")
	keptNowhere(t, s, lotte.BSN.Digits(), lotte.Born)
}
