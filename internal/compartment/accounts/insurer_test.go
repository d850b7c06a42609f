package accounts_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func renew(v *sandboxtest.Visitor, password string) *sandboxtest.Visitor {
	return v.Submit("new-password", password, "repeat-password", password)
}

func TestInsurerPasswordRules(t *testing.T) {
	s := insurerScene(t)
	v := s.withPassword(api.DoorPassword, finn.Username, finn.Password)
	s.refused(renew(v, "a long sentence without them"), "a digit and a punctuation mark")
	s.refused(renew(v, "W3lk0m2026!"), "too easy")
	s.loggedIn(renew(v, passphrase).Submit("go", "1"), finn, "Basis")

	s.Advance(364 * day)
	s.loggedIn(s.withPassword(api.DoorPassword, finn.Username, passphrase).Submit("go", "1"), finn, "Basis")
	s.Advance(day)
	v = s.withPassword(api.DoorPassword, finn.Username, passphrase)
	s.refused(renew(v, passphrase), "used this password before")
	s.loggedIn(renew(v, passphrase+" en 1 step").Submit("go", "1"), finn, "Basis")
	s.refused(s.recoverByLetter(finn, passphrase), "used this password before")

	username := s.apply(finn).Text("new-username")
	s.activate(username, passphrase, s.letterCode(finn))
	s.refused(renew(s.withPassword(api.DoorPassword, username, passphrase), passphrase+" en 1 step"), "used this password before")
}

func TestInsurerBlockIsFullAndOnlyAnOfficerLiftsIt(t *testing.T) {
	for name, guess := range map[string]func(scene){
		"password": func(s scene) { s.withPassword(api.DoorPassword, anna.Username, "wrong") },
		"SMS code": func(s scene) { s.withPassword(api.DoorTwoFactor, anna.Username, anna.Password).Submit("sms-code", "1") },
		"PIN":      func(s scene) { s.fails(s.app(anna).ChangePIN(s.t.Context(), "00001", "24680"), "app") },
	} {
		t.Run(name, func(t *testing.T) {
			s := insurerScene(t)
			for range 3 {
				s.Advance(2 * day)
				guess(s)
			}
			id := s.account(anna).ID.Actor()
			if alert := s.await(inbox.Mail, sandbox.AlertAddress, id); strings.Contains(alert.Text, anna.Username) {
				t.Error("the alert names the citizen")
			}
			s.Advance(400 * day)
			s.refused(s.withPassword(api.DoorPassword, anna.Username, anna.Password), "blocked")
			s.refused(s.apply(anna), "cannot apply")
			if a := s.app(anna); a.Registered() {
				s.fails(a.Approve(t.Context(), s.scan(s.at(api.DoorApp), a), anna.PIN), "blocked")
			}
			sandboxtest.NewVisitor(t).Go(s.URL+"/accounts/recover").Submit("bsn", anna.BSN.Digits(), "username", anna.Username, "by-letter", "on")
			if s.settle(); len(s.received(inbox.Letter, anna.BSN.Digits(), "herstel")) > 0 {
				t.Error("a blocked account got a recovery code")
			}

			order := s.order(anna)
			if order.Reason = " "; !errors.Is(s.Accounts.Release(t.Context(), order), api.ErrInvalid) {
				t.Error("a release needs no reason")
			}
			s.must(s.Accounts.Release(t.Context(), s.order(anna)))
			s.loggedIn(renew(s.withPassword(api.DoorPassword, anna.Username, anna.Password), passphrase).Submit("go", "1"), anna, "Basis")
			s.settle()
			released := s.audited(func(r api.AuditRecord) bool { return r.Content == "released" })
			if len(released) != 1 || released[0].Actor != "staff:test" || released[0].Reason != "case 17" || released[0].Object != id {
				t.Errorf("on record: %+v", released)
			}
		})
	}
}

func TestInsurerLogsEveryAttemptAndShowsTheLastUse(t *testing.T) {
	s := insurerScene(t)
	v := s.withPassword(api.DoorTwoFactor, anna.Username, "wrong").Submit("username", anna.Username, "password", anna.Password)
	if renew(v.Submit("sms-code", "1").Submit("sms-code", s.smsCode(anna)), passphrase); !strings.Contains(v.Text("last-use"), "first login") {
		t.Fatal(v.Main())
	}
	s.loggedIn(v.Submit("go", "1"), anna, "Midden")
	if v = s.approve(s.at(api.DoorApp), anna); !strings.Contains(v.Text("last-use"), "Password and SMS code") {
		t.Fatal(v.Main())
	}
	s.loggedIn(v.Submit("go", "1"), anna, "Substantieel")

	var attempts string
	for _, r := range s.audited(func(r api.AuditRecord) bool { return r.Action == api.ActionLogin }) {
		attempts = " " + r.Object + ":" + string(r.Outcome) + attempts
	}
	if attempts != " password:failure password:success sms:failure sms:success app:success" {
		t.Errorf("on record:%s", attempts)
	}
	uses, err := s.History.List(t.Context(), api.HistoryQuery{Subject: s.subject(anna, api.HistoryParty)})
	if s.must(err); len(uses) != 2 {
		t.Errorf("history has %v", uses)
	}
}
