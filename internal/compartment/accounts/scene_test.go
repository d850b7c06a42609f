package accounts_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	day        = 24 * time.Hour
	passphrase = "drie paarse olifanten, 2 fietsen"
)

// What the sandbox gives its citizens beside a password.
var (
	anna  = sandbox.Citizens[0] // everything
	bram  = sandbox.Citizens[1] // mail and SMS
	chloe = sandbox.Citizens[2] // mail and a TAN list
	daan  = sandbox.Citizens[3] // mail and the app
	finn  = sandbox.Citizens[5] // mail
	iris  = sandbox.Citizens[8] // nothing
)

// A scene is a sandbox with the steps that many tests take.
type scene struct {
	*sandboxtest.Sandbox
	t testing.TB
}

func newScene(t *testing.T) scene { return scene{sandboxtest.New(t), t} }

func insurerScene(t *testing.T) scene {
	s := newScene(t)
	s.must(sandbox.UsePolicy(s.Dir, "insurer"))
	s.Restart()
	return s
}

func (s scene) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s scene) loginURL(level string) string { return s.URL + "/example/gemeente/login?level=" + level }

// at returns a new visitor who has gone through a door.
func (s scene) at(door api.DoorName) *sandboxtest.Visitor {
	s.t.Helper()
	return sandboxtest.NewVisitor(s.t).Go(s.loginURL("basis")).Submit("door", string(door))
}

func (s scene) withPassword(door api.DoorName, username, password string) *sandboxtest.Visitor {
	s.t.Helper()
	return s.at(door).Submit("username", username, "password", password)
}

func (s scene) loggedIn(v *sandboxtest.Visitor, c sandbox.Citizen, level string) {
	s.t.Helper()
	if v.Text("bsn") != c.BSN.Digits() || !strings.Contains(v.Text("level"), level) {
		s.t.Fatalf("%s is not logged in at %s: %s", c.Username, level, v.Main())
	}
}

func (s scene) refused(v *sandboxtest.Visitor, words string) {
	s.t.Helper()
	if !strings.Contains(v.Text("problem"), words) {
		s.t.Fatalf("no refusal with %q on: %s", words, v.Main())
	}
}

func (s scene) fails(err error, words string) {
	s.t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		s.t.Fatalf("got %v, want an error with %q", err, words)
	}
}

// await returns the newest item that has these words, once it has arrived.
func (s scene) await(kind inbox.Kind, to, words string) inbox.Item {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), 30*time.Second)
	defer cancel()
	for {
		if items := s.received(kind, to, words); len(items) > 0 {
			return items[0]
		}
		if _, err := s.Inbox.Take(ctx, inbox.Filter{Kind: kind, To: to}); err != nil {
			s.t.Fatalf("no %s with %q: %v", kind, words, err)
		}
	}
}

func (s scene) received(kind inbox.Kind, to, words string) []inbox.Item {
	s.t.Helper()
	items, err := s.Inbox.List(s.t.Context(), inbox.Filter{Kind: kind, To: to}, 100)
	s.must(err)
	return slices.DeleteFunc(items, func(i inbox.Item) bool { return !strings.Contains(i.Subject+i.Text, words) })
}

// code waits for the next item with a code.
func (s scene) code(kind inbox.Kind, to string) string {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), 30*time.Second)
	defer cancel()
	for {
		item, err := s.Inbox.Take(ctx, inbox.Filter{Kind: kind, To: to})
		if s.must(err); item.Code != "" {
			return item.Code
		}
	}
}

func (s scene) smsCode(c sandbox.Citizen) string    { return s.code(inbox.SMS, c.Phone()) }
func (s scene) letterCode(c sandbox.Citizen) string { return s.code(inbox.Letter, c.BSN.Digits()) }

func (s scene) tans(c sandbox.Citizen) (codes []string) {
	list, err := os.ReadFile(sandbox.TANFile(s.Dir, c))
	s.must(err)
	for line := range strings.Lines(string(list)) {
		codes = append(codes, strings.Fields(line)[1])
	}
	return codes
}

func (s scene) subject(c sandbox.Citizen, party api.Party) *polymorph.Message {
	s.t.Helper()
	dep, err := s.Activation.Direct(s.t.Context(), api.DirectOrder{BSN: c.BSN, Recipient: party.OIN})
	s.must(err)
	return dep
}

func (s scene) account(c sandbox.Citizen) api.Account {
	s.t.Helper()
	account, err := s.Accounts.Overview(s.t.Context(), s.subject(c, api.AccountsParty))
	s.must(err)
	return account
}

func (s scene) means(c sandbox.Citizen, kind api.Means) api.AccountMeans {
	s.t.Helper()
	for _, m := range s.account(c).Means {
		if m.Means == kind {
			return m
		}
	}
	return api.AccountMeans{}
}

func (s scene) order(c sandbox.Citizen) api.DeskOrder {
	return api.DeskOrder{Subject: s.subject(c, api.AccountsParty), Officer: "staff:test", Reason: "case 17"}
}

func (s scene) changeURL(c sandbox.Citizen, change api.Change, meansID string) string {
	s.t.Helper()
	url, err := s.Accounts.StartChange(s.t.Context(), api.ChangeRequest{
		Subject: s.subject(c, api.AccountsParty), Change: change, MeansID: meansID, Return: s.URL + "/example/gemeente/",
	})
	s.must(err)
	return url
}

// change returns a visitor who has given the password on the page of a change.
func (s scene) change(c sandbox.Citizen, change api.Change, meansID string) *sandboxtest.Visitor {
	s.t.Helper()
	return sandboxtest.NewVisitor(s.t).Go(s.changeURL(c, change, meansID)).Submit("password", c.Password)
}

func (s scene) changed(v *sandboxtest.Visitor, change api.Change) {
	s.t.Helper()
	if v.URL.Query().Get("changed") != string(change) {
		s.t.Fatalf("%s was not changed: %s", change, v.Main())
	}
}

func (s scene) app(c sandbox.Citizen) *app.App {
	s.t.Helper()
	a, err := app.Open(sandbox.AppFile(s.Dir, c))
	s.must(err)
	a.URL = s.URL
	return a
}

// scan takes a visitor on the pairing page to the app's question.
func (s scene) scan(v *sandboxtest.Visitor, a *app.App) app.Question {
	s.t.Helper()
	code, err := a.Pair()
	s.must(err)
	question, err := a.Scan(s.t.Context(), v.Submit("pairing-code", strings.ToLower(string(code))).Text("link"))
	s.must(err)
	return question
}

func (s scene) approve(v *sandboxtest.Visitor, c sandbox.Citizen) *sandboxtest.Visitor {
	s.t.Helper()
	a := s.app(c)
	s.must(a.Approve(s.t.Context(), s.scan(v, a), c.PIN))
	return v.Go(v.URL.String())
}

// audited returns the records of accounts, newest first.
func (s scene) audited(matches func(api.AuditRecord) bool) []api.AuditRecord {
	s.t.Helper()
	records, err := s.Audit.Newest(s.t.Context(), 1000)
	s.must(err)
	return slices.DeleteFunc(records, func(r api.AuditRecord) bool { return r.Application != "accounts" || !matches(r) })
}

// settle runs the jobs until all is delivered, also what one in the background has in hand.
func (s scene) settle() {
	s.t.Helper()
	for range 10000 {
		s.RunJobs("accounts")
		var waiting int
		if s.must(s.Home("accounts").Store().Row(s.t.Context(), "SELECT count(*) FROM outbox").Scan(&waiting)); waiting == 0 {
			return
		}
	}
	s.t.Fatal("the outbox does not empty")
}
