package issuer_test

import (
	"bytes"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
)

const (
	pin pca.PIN = "13579"
	day         = 24 * time.Hour
)

// A world is a sandbox, seen by one citizen.
type world struct {
	*sandboxtest.Sandbox
	sandbox.Citizen
	t *testing.T
}

func newWorld(t *testing.T, citizen int) world {
	return world{sandboxtest.New(t), sandbox.Citizens[citizen], t}
}

func (w world) open(path string) *sandboxtest.Visitor {
	return sandboxtest.NewVisitor(w.t).Go(w.URL + path)
}

func (w world) logIn(chip eidclient.Card) *sandboxtest.Visitor {
	w.t.Helper()
	return w.open("/example/bibliotheek/login").Submit("door", "card").ShowCard(chip, pin)
}

// expect logs in. Unless the card is active, the citizen must read these words
// and the audit log must have the state.
func (w world) expect(chip eidclient.Card, state api.CardState, words string) {
	w.t.Helper()
	v := w.logIn(chip)
	if state == api.CardActive {
		if v.Text("level") != "Hoog" {
			w.t.Fatalf("no login at Hoog: %s", v.Main())
		}
		return
	}
	if !strings.Contains(v.Text("problem"), words) || !w.audited("card is "+string(state)) {
		w.t.Fatalf("a card that is %s gave: %s", state, v.Main())
	}
}

func (w world) audited(reason string) bool {
	return slices.ContainsFunc(cardtest.Must(w.Audit.Newest(w.t.Context(), 5)), func(r api.AuditRecord) bool {
		return r.Outcome == api.Failure && strings.Contains(r.Reason, reason)
	})
}

// newCard returns a card whose PIN is replaced, and its revocation code.
func (w world) newCard(kind api.Means) (wallet.Entry, eidclient.Card, string) {
	w.t.Helper()
	e := cardtest.Must(w.Wallet.Issue(w.t.Context(), wallet.Holder{BSN: w.BSN, Born: w.Born}, kind))
	chip, letter := w.Chip(e), w.Letter(w.BSN)
	client, initial := eidclient.Client{Card: chip}, pca.PIN(letter.Code)
	// The initial PIN is random, and one's own must differ from it.
	detour := pca.PIN(map[bool]string{true: "11111", false: "22222"}[initial != "11111"])
	if err := errors.Join(client.Activate(w.t.Context(), initial, detour), client.ChangePIN(w.t.Context(), detour, pin)); err != nil {
		w.t.Fatal(err)
	}
	return e, chip, letter.Labelled("intrekking")
}

func (w world) errand(path string, chip eidclient.Card) *sandboxtest.Visitor {
	w.t.Helper()
	return w.open(path).Submit("begin", "1").ShowCard(chip, pin)
}

func (w world) revoke(code string) *sandboxtest.Visitor {
	return w.open("/card/revoke").Submit("bsn", w.BSN.Digits(), "code", code, "final", "1")
}

func TestFromIssueToRevocation(t *testing.T) {
	for _, kind := range []api.Means{api.MeansLicence, api.MeansIdentityCard} {
		t.Run(string(kind), func(t *testing.T) {
			w := newWorld(t, 6)
			e, chip, revocation := w.newCard(kind)
			w.expect(chip, api.CardIssued, "not yet been activated")
			if v := w.errand("/card/activate", chip); v.Text("done") == "" {
				t.Fatal(v.Main())
			}

			old := w.logIn(w.Chip(w.Cards(w.Citizen)[0])).Text("pseudonym")
			password := w.open("/example/bibliotheek/login").LogIn(w.Citizen).Text("pseudonym")
			if fresh := w.logIn(chip).Text("pseudonym"); old == "" || fresh != old || password != old {
				t.Errorf("old card, new card and password give %q, %q and %q", old, fresh, password)
			}

			w.Order(e.ID, api.StepBlock)
			w.expect(chip, api.CardBlocked, "is blocked")
			if v := w.errand("/card/activate", chip); !strings.Contains(v.Text("problem"), "blocked") {
				t.Errorf("activating a blocked card: %s", v.Main())
			}
			v := w.errand("/card/unblock", chip).Submit("send", "1")
			code := w.Letter(w.BSN).Code
			if v.Submit("send", "1").Text("problem") == "" || v.Submit("code", "0000 0000 0000").Text("problem") == "" {
				t.Errorf("a second letter or a wrong code passed: %s", v.Main())
			}
			v.Submit("code", code)
			w.expect(chip, api.CardActive, "")
			w.Order(e.ID, api.StepBlock)
			if w.errand("/card/unblock", chip).Submit("code", code).Text("problem") == "" {
				t.Error("an unblocking code worked twice")
			}
			w.Order(e.ID, api.StepSendUnblockCode)
			code = w.Letter(w.BSN).Code
			w.Advance(30 * day)
			if w.errand("/card/unblock", chip).Submit("code", code).Text("problem") == "" {
				t.Error("an unblocking code outlived its 30 days")
			}

			if v := w.revoke(revocation); v.Text("done") == "" || v.Text("pending") != "" {
				t.Fatal(v.Main())
			}
			w.expect(chip, api.CardRevoked, "revoked for good")
			for _, path := range []string{"/card/activate", "/card/unblock"} {
				if v := w.errand(path, chip); !strings.Contains(v.Text("problem"), "revoked") {
					t.Errorf("%s after revocation: %s", path, v.Main())
				}
			}
			w.expectDiscretion(e, revocation)
		})
	}
}

// expectDiscretion searches the files and the log for what they may not hold.
func (w world) expectDiscretion(e wallet.Entry, revocation string) {
	code := strings.ReplaceAll(revocation, " ", "")
	personal := []string{w.BSN.Digits(), e.Number, code}
	for compartment, forbidden := range map[string][]string{
		"status": append(personal, string(e.ID)), "inspection": append(personal, string(e.ID)), "eid": append(personal, string(e.ID), "ibliotheek"),
		"audit": personal, "issuer": {code, revocation, "ibliotheek"},
	} {
		files := w.Files(compartment)
		files["the log"] = w.Logged()
		for name, content := range files {
			for _, text := range forbidden {
				if bytes.Contains(content, []byte(text)) {
					w.t.Errorf("%s of %s holds %s", name, compartment, text)
				}
			}
		}
	}
}

func TestSuspensionWithdrawalAndExpiry(t *testing.T) {
	w := newWorld(t, 0)
	cards := w.Cards(w.Citizen)
	identityCard, licence := w.Chip(cards[0]), w.Chip(cards[1])
	w.Order(cards[1].ID, api.StepSuspend)
	w.expect(licence, api.CardSuspended, "suspended")
	w.expect(identityCard, api.CardActive, "")
	w.Order(cards[1].ID, api.StepLiftSuspension)
	w.expect(licence, api.CardActive, "")
	w.Order(cards[1].ID, api.StepWithdraw)
	w.expect(licence, api.CardExpired, "Apply for a new one")

	// Meanwhile every certificate of the terminal's chain is renewed.
	for range 3 {
		w.Advance(1100 * day)
		if v := w.errand("/card/activate", identityCard); v.Text("done") == "" {
			t.Fatal(v.Main())
		}
	}
	w.Advance(time.Until(cards[0].Expires) - 3300*day)
	if v := w.errand("/card/activate", identityCard); !strings.Contains(v.Text("problem"), "no longer valid") {
		t.Errorf("an expired card: %s", v.Main())
	}
}

// Status ends a card on time, before the issuer's hourly job has told it.
func TestExpiredCardIsRefused(t *testing.T) {
	w := newWorld(t, 10)
	w.Advance(-3660 * day)
	_, chip, _ := w.newCard(api.MeansIdentityCard)
	w.Advance(3660 * day)
	w.expect(chip, api.CardExpired, "has expired")
}

func TestRevocationCode(t *testing.T) {
	w := newWorld(t, 7)
	_, chip, code := w.newCard(api.MeansLicence)
	stranger := w
	stranger.Citizen = sandbox.Citizens[8]
	if stranger.revoke(code).Text("done") != "" || !w.audited("the code is wrong") {
		t.Error("a code worked with another BSN, or the try was not audited")
	}

	var judged atomic.Int32
	var guessers sync.WaitGroup
	for range 40 {
		guessers.Go(func() {
			if strings.Contains(w.revoke("0000000000000000").Text("problem"), "do not belong together") {
				judged.Add(1)
			}
		})
	}
	if guessers.Wait(); judged.Load() != 10 {
		t.Errorf("%d parallel guesses were judged", judged.Load())
	}
	if !strings.Contains(w.revoke(code).Text("problem"), "too many") {
		t.Error("the lock-out let a code through")
	}

	w.Advance(time.Hour)
	for range 2 {
		if v := w.revoke(strings.ReplaceAll(code, " ", "-")); !strings.Contains(v.Main(), "document itself stays valid") {
			t.Fatalf("revoking before activation: %s", v.Main())
		}
	}
	w.expect(chip, api.CardRevoked, "revoked")
}

func TestPUKLetter(t *testing.T) {
	w := newWorld(t, 4)
	e := w.Cards(w.Citizen)[0]
	ask := func(number string) string {
		return w.open("/card/puk").Submit("bsn", w.BSN.Digits(), "number", number).Text("done")
	}
	if wrong, right, again := ask("XX0000000"), ask(strings.ToLower(e.Number)), ask(e.Number); right == "" || wrong != right || again != right {
		t.Errorf("the answers differ: %q, %q, %q", wrong, right, again)
	}
	if !w.audited("on its way") {
		t.Error("a second letter was not refused")
	}
	chip := w.Chip(e)
	if err := (eidclient.Client{Card: chip}).Unblock(t.Context(), pca.PUK(w.Letter(w.BSN).Code), "24680"); err != nil {
		t.Fatal(err)
	}
	if v := w.open("/example/gemeente/login").Submit("door", "card").ShowCard(chip, "24680"); v.Text("bsn") != w.BSN.Digits() {
		t.Error(v.Main())
	}
}

func TestErrandIsBoundToItsBrowser(t *testing.T) {
	w := newWorld(t, 9)
	_, chip, _ := w.newCard(api.MeansLicence)
	attacker := w.open("/card/activate").Submit("begin", "1")
	victim := sandboxtest.NewVisitor(t).Go(attacker.URL.String()).ShowCard(chip, pin)
	if attacker.Go(w.URL + "/card/activated"); victim.Status != http.StatusGone || attacker.Status != http.StatusGone {
		t.Errorf("the victim got status %d and the attacker %d", victim.Status, attacker.Status)
	}
	w.expect(chip, api.CardIssued, "not yet been activated")
}
