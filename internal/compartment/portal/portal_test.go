package portal_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/history"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

const day = 24 * time.Hour

var anna, bram, finn = sandbox.Citizens[0], sandbox.Citizens[1], sandbox.Citizens[5]

type world struct {
	*sandboxtest.Sandbox
	t *testing.T
}

func newWorld(t *testing.T) world { return world{sandboxtest.New(t), t} }

func (w world) page(name string) string { return w.URL + "/portal/" + name }

// enter logs in by the sandbox's header, which also answers each fresh login.
func (w world) enter(c sandbox.Citizen, level string) *sandboxtest.Visitor {
	w.t.Helper()
	v := sandboxtest.NewVisitor(w.t).As("bsn=" + c.BSN.Digits() + "; level=" + level).Go(w.page("login"))
	w.sees(v, "level", "")
	return v
}

// enterByPassword leaves each fresh login to the test.
func (w world) enterByPassword(c sandbox.Citizen) *sandboxtest.Visitor {
	w.t.Helper()
	return sandboxtest.NewVisitor(w.t).Go(w.page("login")).LogIn(c)
}

func (w world) sees(v *sandboxtest.Visitor, id, words string) {
	w.t.Helper()
	if got := v.Text(id); got == "" || !strings.Contains(got, words) {
		w.t.Fatalf("#%s is %q, want %q in it; status %d: %s", id, got, words, v.Status, v.Main())
	}
}

func (w world) subject(c sandbox.Citizen, party api.Party) *polymorph.Message {
	dep, err := w.Activation.Direct(w.t.Context(), api.DirectOrder{BSN: c.BSN, Recipient: party.OIN})
	xt.Check(w.t, err)
	return dep
}

// remember gives a citizen earlier logins, evenly apart.
func (w world) remember(c sandbox.Citizen, n int, apart time.Duration) {
	people, err := w.History.Recognise([]*polymorph.Message{w.subject(c, api.HistoryParty)})
	xt.Check(w.t, err)
	logins := make([]history.OldLogin, n)
	for i := range logins {
		logins[i] = history.OldLogin{Person: people[0], Use: api.Use{
			Minute: w.Now().Add(-time.Duration(i+1) * apart), Provider: sandboxtest.OIN(1), ProviderName: "Testdienst <1>", Level: assurance.Midden, Means: api.MeansApp,
		}}
	}
	_, err = w.History.Import(w.t.Context(), nil, logins)
	xt.Check(w.t, err)
}

func (w world) cardState(c sandbox.Citizen) api.CardState { return w.Cards(c)[0].State() }

func rows(v *sandboxtest.Visitor) int { return bytes.Count(v.Body, []byte(`<th scope="row">`)) }

func TestThePortalIsRegisteredAtItsFirstLogin(t *testing.T) {
	w := newWorld(t)
	registered := func() bool {
		_, err := w.FindProvider(t.Context(), api.PortalParty.OIN.String())
		return err == nil
	}
	if sandboxtest.NewVisitor(t).Go(w.page("")); registered() || w.Files("portal")["secrets/saml.pem"] != nil {
		t.Fatal("the portal has a key before anyone logged in")
	}
	var first sync.WaitGroup
	visitors := make([]*sandboxtest.Visitor, 4)
	for i := range visitors {
		visitors[i] = sandboxtest.NewVisitor(t)
		first.Go(func() { visitors[i].Page, _ = visitors[i].Browser.Get(t.Context(), w.page("login")) })
	}
	first.Wait()
	// Another process takes over logins that this one began.
	w.Restart()
	for _, v := range visitors {
		v.Disconnect()
		w.sees(v.LogIn(anna), "username", anna.Username)
	}
}

func TestSessionsEnd(t *testing.T) {
	w := newWorld(t)
	live := func(v *sandboxtest.Visitor) bool { return v.Go(w.page("history")).Text("uses") != "" }

	v := w.enter(anna, "basis")
	if w.Advance(14 * time.Minute); !live(v) {
		t.Error("ended before the idle limit")
	}
	if w.Advance(15 * time.Minute); live(v) {
		t.Error("outlived the idle limit")
	}
	w.sees(v, "notice", "session has ended")

	v = w.enter(anna, "basis")
	for minutes := 10; minutes <= 180; minutes += 10 {
		if w.Advance(10 * time.Minute); live(v) != (minutes < 180) {
			t.Fatalf("a busy session after %d minutes: %s", minutes, v.Main())
		}
	}

	v = sandboxtest.NewVisitor(t).As("bsn=" + anna.BSN.Digits())
	v.Browser.StopAt = func(next *url.URL) bool { return next.Path == "/portal/" }
	cookie := regexp.MustCompile(`sluier_portal_session=\w+`).FindString(strings.Join(v.Go(w.page("login")).Header.Values("Set-Cookie"), " "))
	thief := sandboxtest.NewVisitor(t)
	if thief.Browser.Header.Set("Cookie", cookie); !live(thief) {
		t.Fatal("a copy of the cookie does not work, so this proves nothing")
	}
	if v.Go(w.page("")).Submit(); live(thief) || live(v) {
		t.Error("the session outlived its logout")
	}

	w.RunJobs("portal")
	var left int
	xt.Check(t, w.Home("portal").Store().Row(t.Context(), "SELECT count(*) FROM sessions").Scan(&left))
	if left != 0 {
		t.Errorf("%d sessions are still stored", left)
	}
}

func TestAnAnswerCountsOnlyInTheBrowserThatAsked(t *testing.T) {
	w := newWorld(t)
	v := sandboxtest.NewVisitor(t).As("bsn=" + anna.BSN.Digits())
	v.Browser.StopAt = func(next *url.URL) bool { return next.Path == "/portal/acs" }
	answer := v.Go(w.page("login")).Location.String()
	if other := sandboxtest.NewVisitor(t).Go(answer); other.Status != http.StatusGone {
		t.Errorf("a browser that began no login got status %d", other.Status)
	}
	w.sees(sandboxtest.NewVisitor(t).Go(w.page("login")).Go(answer), "notice", "not logged in")

	for _, outcome := range []string{"cancel", "bad-signature", "wrong-audience", "expired-assertion", "unavailable"} {
		v := sandboxtest.NewVisitor(t).As("bsn=" + anna.BSN.Digits() + "; outcome=" + outcome).Go(w.page("login"))
		w.sees(v, "notice", "were not logged in")
	}
}

func TestHistoryAndLastLogin(t *testing.T) {
	w := newWorld(t)
	w.sees(w.enter(finn, "basis"), "last-login", "no earlier login")
	w.Advance(time.Minute)
	sandboxtest.NewVisitor(t).Go(w.URL + "/example/bibliotheek/login").LogIn(finn)
	w.remember(finn, 40, day-time.Minute)
	v := w.enter(finn, "hoog")
	w.sees(v, "last-login", "Bibliotheek Voorbeeld")

	for query, want := range map[string]int{
		"": 25, "page=2": 18, "page=3": 0, "rows=10": 10, "rows=100": 43, "days=7": 10, "days=30&rows=500": 33,
		"rows=-1&days=x&page=-4": 25, "page=99999999999999999999": 0,
	} {
		if got := rows(v.Go(w.page("history?" + query))); got != want || v.Status != http.StatusOK {
			t.Errorf("%q shows %d logins with status %d, want %d", query, got, v.Status, want)
		}
	}
	if got := rows(w.enter(bram, "basis").Go(w.page("history"))); got != 1 {
		t.Errorf("another citizen sees %d logins", got)
	}
}

type dossier struct {
	Person  *api.RegistryEntry
	Account *api.Account
	Cards   []api.Card
	Means   []api.MeansRecord
	Events  []api.Notice `json:"remarkable_events"`
	History []api.Use
}

func (w world) download(v *sandboxtest.Visitor) (d dossier) {
	w.t.Helper()
	v.Go(w.page("account")).Submit("download", "1")
	if !strings.HasPrefix(v.Header.Get("Content-Disposition"), "attachment") {
		w.t.Fatalf("no file, but status %d: %s", v.Status, v.Main())
	}
	xt.Check(w.t, json.Unmarshal(v.Body, &d))
	return d
}

func (w world) postNotice(c sandbox.Citizen) {
	xt.Check(w.t, w.Inspection.Post(w.t.Context(), api.PostedNotice{
		Subject: w.subject(c, api.InspectionParty), Notice: api.Notice{Rule: api.RuleRevokedCard, Means: api.MeansLicence, Hour: w.Now()},
	}))
}

func TestTheDownloadIsWhole(t *testing.T) {
	w := newWorld(t)
	w.remember(anna, 2100, time.Hour)
	w.postNotice(anna)
	w.RunJobs("issuer")
	v := w.enter(anna, "basis")
	w.sees(v, "events", "revoked")
	d := w.download(v)
	if d.Person == nil || d.Person.BSN != anna.BSN || d.Person.Name != anna.Name {
		t.Error("the registry's entry is missing")
	}
	stranger := w.download(sandboxtest.NewVisitor(t).As("bsn=123456782").Go(w.page("login")))
	if stranger.Person != nil || stranger.Account != nil || len(stranger.History) != 1 {
		t.Errorf("someone whom only history knows has %+v", stranger)
	}
	hasCard := slices.ContainsFunc(d.Means, func(m api.MeansRecord) bool { return m.Means.IsCard() })
	if d.Account.Username != anna.Username || len(d.Cards) != 2 || !hasCard || len(d.Events) != 1 || len(d.History) != 2101 {
		t.Errorf("%d cards, %d means, %d events, %d logins", len(d.Cards), len(d.Means), len(d.Events), len(d.History))
	}
	records, err := w.Audit.Newest(t.Context(), 10)
	xt.Check(t, err)
	if !slices.ContainsFunc(records, func(r api.AuditRecord) bool { return r.Application == "portal" && r.Export.What != "" }) {
		t.Error("the download is not in the audit log")
	}
}

func TestACardChangesOnlyAfterItsHolderLogsInAgain(t *testing.T) {
	w := newWorld(t)
	step := func(name string) string { return w.page("means/" + string(w.Cards(finn)[0].ID) + "/" + name) }
	v := w.enterByPassword(finn)
	w.sees(v.Go(step("block")).Submit("go", "1").Submit("cancel", "1"), "notice", "nothing has changed")
	w.sees(v.Go(step("block")).Submit("go", "1").LogIn(bram), "notice", "Someone else")
	if v.Go(w.page("means")).Text("cards") != "" || w.cardState(finn) != api.CardActive {
		t.Fatal("another person's login left the session open, or changed the card")
	}
	if v = w.enter(bram, "basis").Go(step("block")); v.Status != http.StatusNotFound {
		t.Errorf("another person's card gives status %d", v.Status)
	}

	v = w.enter(finn, "midden").As("bsn=" + finn.BSN.Digits() + "; level=basis")
	w.sees(v.Go(step("block")).Submit("go", "1"), "notice", "nothing has changed")

	v = w.enter(finn, "basis")
	for _, c := range []struct {
		step, notice string
		state        api.CardState
	}{
		{"send-puk", "with your PUK", api.CardActive},
		{"send-puk", "No letter was sent", api.CardActive},
		{"block", "is blocked", api.CardBlocked},
		{"send-unblock-code", "unblocking code", api.CardBlocked},
		{"revoke", "nothing has changed", api.CardBlocked},
	} {
		w.sees(v.Go(step(c.step)).Submit("go", "1"), "notice", c.notice)
		if got := w.cardState(finn); got != c.state {
			t.Errorf("after %s the card is %s", c.step, got)
		}
	}
	w.sees(w.enter(finn, "midden").Go(step("revoke")).Submit("go", "1"), "notice", "for good")
	if got := w.cardState(finn); got != api.CardRevoked {
		t.Errorf("after revoking at Midden the card is %s", got)
	}
}

func TestChangesToTheAccountTakeAMeans(t *testing.T) {
	w := newWorld(t)
	v := w.enter(finn, "hoog")
	const next = "Een heel nieuw wachtwoord 7!"
	v.Go(w.page("means")).Submit("change", "password").Submit("password", finn.Password)
	w.sees(v.Submit("new-password", next, "repeat-password", next), "notice", "password has been changed")

	v.Go(w.page("account")).Submit("change", "remove-email").Submit("password", next).Submit()
	w.sees(v, "email", "None")
	w.sees(v.Submit("language", "en"), "language", "English")

	form := v.Forms()[1]
	form.Hidden.Set("change", string(api.ChangeClose))
	if v.Post(form.Action, form.Hidden); v.Status != http.StatusBadRequest {
		t.Errorf("closing by the side door gives status %d", v.Status)
	}
	if v.Post(w.page("download"), nil); v.Status != http.StatusForbidden {
		t.Errorf("a form from another site gives status %d", v.Status)
	}
}

func TestManagingSecondFactors(t *testing.T) {
	w := newWorld(t)
	for c, want := range map[sandbox.Citizen]map[string]string{
		anna:                {"account-means": "Codes left", "register": "Trusted device"},
		bram:                {"account-means": bram.Phone(), "cards": "Not yet activated"},
		sandbox.Citizens[2]: {"cards": "Blocked"},
		sandbox.Citizens[3]: {"account-means": "App", "cards": "Revoked"},
	} {
		v := w.enter(c, "basis").Go(w.page("means"))
		for id, words := range want {
			w.sees(v, id, words)
		}
	}

	v := w.enter(bram, "basis")
	confirm := func() *sandboxtest.Visitor {
		return v.Submit("password", bram.Password).Submit("sms-code", w.SMS(bram.Phone()).Code).Submit()
	}
	for _, c := range []struct{ change, state string }{{"two-factors-on", "On:"}, {"two-factors-off", "Off:"}} {
		v.Go(w.page("account")).Submit("change", c.change)
		w.sees(confirm(), "two-factors", c.state)
		w.Advance(time.Minute)
	}
	v.Go(w.page("means")).Submit("change", "remove-means")
	if w.sees(confirm(), "notice", "removed"); strings.Contains(v.Text("account-means"), bram.Phone()) {
		t.Error("the number is still there")
	}
}

func TestSomeoneWithACardAndNoAccount(t *testing.T) {
	w := newWorld(t)
	xt.Check(t, w.Accounts.Delete(t.Context(), api.DeskOrder{Username: finn.Username, Officer: "staff:test", Reason: "test"}))
	chip := w.Chip(w.Cards(finn)[0])
	v := sandboxtest.NewVisitor(t).Go(w.page("login")).Submit("door", "card").ShowCard(chip, "13579")
	w.sees(v, "level", "Hoog")
	for _, page := range []string{"", "means", "account", "close"} {
		w.sees(v.Go(w.page(page)), "no-account", "no account")
	}
	if d := w.download(v); d.Account != nil || len(d.Cards) != 1 || len(d.History) != 1 || d.History[0].Level != assurance.Hoog {
		t.Errorf("the download has %d cards and %d logins", len(d.Cards), len(d.History))
	}
	v.Go(w.page("means/"+string(w.Cards(finn)[0].ID)+"/revoke")).Submit("go", "1").Submit("door", "card").ShowCard(chip, "13579")
	w.sees(v, "cards", "Revoked")
}

func TestClosingWaitsForActiveCards(t *testing.T) {
	w := newWorld(t)
	v := w.enter(finn, "basis").Go(w.page("close"))
	w.sees(v.Post(w.page("close"), v.Forms()[0].Hidden), "loose-ends", w.Cards(finn)[0].Number)
	w.sees(v.Go(w.page("close?changed=close")), "loose-ends", "")
}

func TestThePortalStoresNothingAboutAnyone(t *testing.T) {
	w := newWorld(t)
	v := w.enterByPassword(anna)
	w.download(v)
	own, err := api.OpenSubject(w.Ring("portal"), w.subject(anna, api.PortalParty))
	xt.Check(t, err)
	inJSON, err := json.Marshal(own.Secret)
	xt.Check(t, err)
	files := w.Files("portal")
	delete(files, "secrets/recipient.pem")
	stored := slices.Concat(append(slices.Collect(maps.Values(files)), w.Logged())...)
	for what, value := range map[string][]byte{
		"the BSN": []byte(anna.BSN.Digits()), "the username": []byte(anna.Username), "the pseudonym": own.Secret,
		"the pseudonym in JSON": inJSON, "a recipient": []byte(api.HistoryParty.OIN.String()),
	} {
		if bytes.Contains(stored, value) {
			t.Errorf("%s is on disk or in the log", what)
		}
	}
}

func TestEveryPageLinksToThePrivacyStatement(t *testing.T) {
	w := newWorld(t)
	v := sandboxtest.NewVisitor(t).Go(w.URL + "/accounts/apply")
	if !bytes.Contains(v.Body, []byte(`href="`+w.page("privacy")+`"`)) {
		t.Error("accounts' page has no link")
	}
	w.sees(v.Go(w.page("privacy")), "kept", "Usage history")
	w.sees(v, "kept", "close your account: 5 years")
}
