package fraud_test

import (
	"bytes"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func (w *world) caseOnReport() api.CaseID {
	return must(w.OpenCase(w.t.Context(), api.CaseOpening{
		Staff: ada, Ground: api.GroundReport, Reason: "She did not log in.", Subject: w.dep(0, api.FraudParty),
	}))
}

func (w *world) file(id api.CaseID) api.CaseFile {
	return must(w.CaseFile(w.t.Context(), api.CaseAct{Staff: ada, Case: id}))
}

func (w *world) ask(id api.CaseID, event int, what api.Revealed) api.RevealRequest {
	return must(w.Request(w.t.Context(), api.RevealAsk{CaseAct: api.CaseAct{Staff: ada, Case: id, Text: "To warn the victim."}, Event: event, What: what}))
}

func act(by api.AuditUser, r api.RevealRequest) api.RevealAct {
	return api.RevealAct{CaseAct: api.CaseAct{Staff: by, Case: r.Case, Text: "As discussed."}, Request: r.ID}
}

func (w *world) approve(by api.AuditUser, r api.RevealRequest) error {
	r.Approver, r.Expires = by.Actor, w.clock.Now().Add(time.Hour)
	return w.Approve(w.t.Context(), api.RevealApproval{RevealAct: act(by, r), Order: must(officeKey.Sign(r.RevealOrder))})
}

func TestFromAlertToIdentity(t *testing.T) {
	w, ctx := newWorld(t, sandboxtest.New(t), fraud.Config{ManyAccounts: fraud.Rule{Threshold: 2}}), t.Context()
	w.report(w.by(0, api.FraudLogin, here), w.by(2, api.FraudLogin, there), w.by(1, api.FraudLogin, here), guess("a", here), w.by(0, api.FraudLogin, here))
	opening := api.CaseOpening{Staff: ada, Ground: api.GroundPattern, Reason: "Not a library.", Alert: w.alerts()[0].ID}
	id := must(w.OpenCase(ctx, opening))
	expect(t, "a second case", second(w.OpenCase(ctx, opening)), api.ErrExists)
	var people []int
	for _, e := range w.file(id).Events {
		people = append(people, e.Person)
	}
	if !slices.Equal(people, []int{1, 2, 0, 1}) {
		t.Fatalf("the case is about %v", people)
	}

	who, where := w.ask(id, 2, api.RevealsIdentity), w.ask(id, 3, api.RevealsAddress)
	expect(t, "before approval", second(w.RevealIdentity(ctx, act(ada, who))), api.ErrNotAllowed)
	expect(t, "approving one's own", w.approve(ada, who), api.ErrNotAllowed)
	expect(t, "approval", errors.Join(w.approve(bob, who), w.approve(bob, where)), nil)
	expect(t, "by the approver", second(w.RevealIdentity(ctx, act(bob, who))), api.ErrNotAllowed)
	expect(t, "another thing", second(w.RevealIdentity(ctx, act(ada, where))), api.ErrNotAllowed)
	vi, bsn := must(w.RevealIdentity(ctx, act(ada, who))), sandbox.Citizens[1].BSN
	if must(w.team.DecryptIdentity(vi)) != bsn.Identity() || second(w.scheme.Ring("fraud").DecryptIdentity(vi)) == nil {
		t.Error("the VI must name the second citizen, to the fraud team alone")
	}
	if address := must(w.RevealAddress(ctx, act(ada, where))); address.String() != here {
		t.Errorf("the address is %s", address)
	}
	expect(t, "twice", second(w.RevealIdentity(ctx, act(ada, who))), api.ErrNotAllowed)
	for _, text := range []string{"It is " + bsn.Digits() + ".", "From " + here + ".", "From 2001:db8::1.", " ", "\x00", strings.Repeat("é", api.MaxCaseText+1)} {
		expect(t, "the note "+text[:1], w.AddNote(ctx, api.CaseAct{Staff: ada, Case: id, Text: text}), api.ErrInvalid)
	}
	note := api.CaseAct{Staff: ada, Case: id, Text: "Rang person 2 on 2026-05-05 at 12:30:45."}
	expect(t, "note and close", errors.Join(w.AddNote(ctx, note), w.CloseCase(ctx, note)), nil)
	expect(t, "after closing", w.AddNote(ctx, note), api.ErrNotAllowed)

	var steps []string
	for _, s := range w.file(id).Steps {
		steps = append(steps, string(s.Kind))
	}
	const want = "opened viewed requested requested denied denied approved approved denied denied revealed revealed denied noted closed denied viewed"
	if got := strings.Join(steps, " "); got != want {
		t.Errorf("the file reads %s", got)
	}
	audited := slices.DeleteFunc(w.audit.Events(), func(e api.AuditEvent) bool { return e.Project != string(id) || e.Outcome != api.Success })
	if len(audited) != 12 || !slices.ContainsFunc(audited, func(e api.AuditEvent) bool { return e.Application == "transformer" }) {
		t.Errorf("audited %d, not the file's 11 deeds and the transformer's one", len(audited))
	}
	if n := w.count("case_events WHERE pi IS NOT NULL OR address_sealed IS NOT NULL"); n != 0 {
		t.Errorf("a closed case can still reveal %d events", n)
	}
	expect(t, "walk", filepath.WalkDir(w.dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			for _, secret := range []string{bsn.Digits(), here, vi.Base64(), "\xc0\x00\x02\x4d"} {
				if bytes.Contains(must(os.ReadFile(path)), []byte(secret)) {
					t.Errorf("%s holds %q", path, secret)
				}
			}
		}
		return err
	}), nil)
}

func TestGrounds(t *testing.T) {
	w, ctx := newWorld(t, sandboxtest.New(t), fraud.Config{}), t.Context()
	w.report(w.by(0, api.FraudLogin, here), w.by(0, api.FraudLogin, there), w.by(1, api.FraudRevokedCard, here), guess("a", here))
	person, address, alert := w.dep(0, api.FraudParty), netip.MustParseAddr(here), w.alerts()[0].ID
	dismissal := api.FraudDismissal{Staff: bob, Alert: alert, Reason: "The holder tried an old card."}
	expect(t, "dismiss", w.Dismiss(ctx, dismissal), nil)
	expect(t, "dismiss again", w.Dismiss(ctx, dismissal), api.ErrExists)
	if open := must(w.Alerts(ctx, api.FraudQuery{Staff: ada, OpenOnly: true})); len(open) != 0 {
		t.Errorf("still open: %v", open)
	}
	for name, c := range map[string]struct {
		opening api.CaseOpening
		events  int
		err     error
	}{
		"a report":               {api.CaseOpening{Ground: api.GroundReport, Subject: person}, 2, nil},
		"a report on a period":   {api.CaseOpening{Ground: api.GroundReport, Subject: person, From: w.clock.Now().Add(-2 * time.Second)}, 1, nil},
		"a dismissed alert":      {api.CaseOpening{Ground: api.GroundPattern, Alert: alert}, 1, nil},
		"an order on an address": {api.CaseOpening{Ground: api.GroundOrder, Reference: "Court, 26/1", Address: address}, 3, nil},
		"an order on a person":   {api.CaseOpening{Ground: api.GroundOrder, Reference: "Court, 26/2", Subject: person}, 2, nil},
		"no ground":              {api.CaseOpening{Subject: person}, 0, api.ErrInvalid},
		"a report on an address": {api.CaseOpening{Ground: api.GroundReport, Address: address}, 0, api.ErrInvalid},
		"another party's DEP":    {api.CaseOpening{Ground: api.GroundReport, Subject: w.dep(0, api.HistoryParty)}, 0, api.ErrInvalid},
		"an alert as a pretext":  {api.CaseOpening{Ground: api.GroundPattern, Alert: alert, Subject: person}, 0, api.ErrInvalid},
		"a made-up alert":        {api.CaseOpening{Ground: api.GroundPattern, Alert: "x"}, 0, api.ErrNotFound},
		"an order of no one":     {api.CaseOpening{Ground: api.GroundOrder, Subject: person}, 0, api.ErrInvalid},
		"a BSN as reference":     {api.CaseOpening{Ground: api.GroundOrder, Reference: "9999.90.019", Subject: person}, 0, api.ErrInvalid},
	} {
		c.opening.Staff, c.opening.Reason = ada, name
		id, err := w.OpenCase(ctx, c.opening)
		if expect(t, name, err, c.err); err == nil && len(w.file(id).Events) != c.events {
			t.Errorf("%s: %v", name, w.file(id).Events)
		}
	}
	if cases := must(w.Cases(ctx, api.FraudQuery{Staff: ada})); len(cases) != 5 {
		t.Errorf("%d cases", len(cases))
	}
	expect(t, "no one asks", second(w.Cases(ctx, api.FraudQuery{})), api.ErrInvalid)
}

func TestAnAddressStaysVeiled(t *testing.T) {
	w, ctx := newWorld(t, sandboxtest.New(t), fraud.Config{}), t.Context()
	w.report(w.by(0, api.FraudLogin, here), w.by(0, api.FraudLogin, there))
	edit := func(r api.RevealRequest, set string) error {
		return second(w.home.Store().Exec(ctx, "UPDATE case_requests SET "+set+" WHERE id = $1", r.ID))
	}
	for name, spoil := range map[string]func(api.RevealRequest) error{
		"taken back":    func(r api.RevealRequest) error { return w.Refuse(ctx, act(bob, r)) },
		"closed":        func(r api.RevealRequest) error { return w.CloseCase(ctx, act(bob, r).CaseAct) },
		"expired":       func(api.RevealRequest) error { w.clock.Advance(time.Hour); return nil },
		"no order":      func(r api.RevealRequest) error { return edit(r, "signed_order = NULL") },
		"another event": func(r api.RevealRequest) error { return edit(r, "event = 2") },
	} {
		r := w.ask(w.caseOnReport(), 1, api.RevealsAddress)
		expect(t, name, errors.Join(w.approve(bob, r), spoil(r)), nil)
		expect(t, name, second(w.RevealAddress(ctx, act(ada, r))), api.ErrNotAllowed)
	}

	r := w.ask(w.caseOnReport(), 1, api.RevealsAddress)
	expect(t, "approve", w.approve(bob, r), nil)
	var racers sync.WaitGroup
	var shown atomic.Int32
	for range 8 {
		racers.Go(func() {
			if address, _ := w.RevealAddress(ctx, act(ada, r)); address.IsValid() {
				shown.Add(1)
			}
		})
	}
	if racers.Wait(); shown.Load() != 1 {
		t.Errorf("one order showed an address %d times", shown.Load())
	}
}

func TestNothingIsShownUnaudited(t *testing.T) {
	w, ctx, down := newWorld(t, sandboxtest.New(t), fraud.Config{}), t.Context(), errors.New("down")
	w.report(w.by(0, api.FraudLogin, here))
	r := w.ask(w.caseOnReport(), 1, api.RevealsAddress)
	expect(t, "approve", w.approve(bob, r), nil)
	w.audit.Fail(down)
	if address, err := w.RevealAddress(ctx, act(ada, r)); !errors.Is(err, down) || address.IsValid() {
		t.Errorf("got %v, %v", address, err)
	}
	w.audit.Fail(nil)
	expect(t, "jobs", w.home.RunOnce(ctx), nil)
	if records := w.audit.Events(); !strings.HasPrefix(records[len(records)-1].Content, "revealed") {
		t.Errorf("the record was lost: %v", records)
	}
}

func TestRetention(t *testing.T) {
	w, ctx := newWorld(t, sandboxtest.New(t), fraud.Config{}), t.Context()
	w.report(w.by(0, api.FraudRevokedCard, here))
	open, closed := w.caseOnReport(), w.caseOnReport()
	expect(t, "close", w.CloseCase(ctx, api.CaseAct{Staff: ada, Case: closed, Text: "Nothing."}), nil)
	w.report(guess("a", here))
	if old, cases := must(w.Expire(ctx, w.clock.Now())), must(w.ExpireCases(ctx, w.clock.Now())); old != 2 || cases != 1 || w.count("events") != 1 {
		t.Errorf("removed %d events and alerts, and %d cases", old, cases)
	}
	if w.count("case_events") != 1 || w.count("case_steps") != 1 {
		t.Error("the closed case left rows behind")
	}
	r := w.ask(open, 1, api.RevealsIdentity)
	expect(t, "an open case outlasts its events", errors.Join(w.approve(bob, r), second(w.RevealIdentity(ctx, act(ada, r)))), nil)
}
