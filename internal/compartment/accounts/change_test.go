package accounts_test

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestAPasswordAloneAddsASecondFactorOnlyByLetter(t *testing.T) {
	s := newScene(t)
	first := strings.Fields(s.change(finn, api.ChangeTANList, "").Submit("go", "1").Text("tan-list"))[0]
	if v := s.withPassword(api.DoorTwoFactor, finn.Username, finn.Password); !strings.Contains(v.Title(), "not enough") {
		t.Fatal(v.Main())
	}
	s.activate(finn.Username, finn.Password, s.letterCode(finn))
	s.loggedIn(s.withPassword(api.DoorTwoFactor, finn.Username, finn.Password).Submit("tan", first), finn, "Midden")

	s.change(iris, api.ChangePhone, "").Submit("phone", iris.Phone()).Submit("sms-code", s.smsCode(iris))
	if v := s.activate(iris.Username, iris.Password, s.letterCode(iris)); v.Text("activated-sms") == "" {
		t.Fatal(v.Main())
	}
}

func TestTheOldContactHearsOfTheNew(t *testing.T) {
	s := newScene(t)
	s.must(s.Accounts.SetLanguage(t.Context(), api.LanguageChoice{Subject: s.subject(bram, api.AccountsParty), Language: pages.English}))
	const address, number = "new@sandbox.example", "+31600000099"
	v := s.change(bram, api.ChangeEmail, "").Submit("sms-code", s.smsCode(bram)).Submit("email", " New@Sandbox.example")
	if s.account(bram).Email != bram.Email() {
		t.Error("the address counts before it is confirmed")
	}
	s.changed(v.Submit("code", s.code(inbox.Mail, address)), api.ChangeEmail)
	s.await(inbox.Mail, bram.Email(), "address was changed")

	s.changed(s.change(bram, api.ChangeRemoveEmail, "").Submit("sms-code", s.smsCode(bram)).Submit("go", "1"), api.ChangeRemoveEmail)
	s.await(inbox.Mail, address, "changed or removed")

	v = s.change(bram, api.ChangePhone, "").Submit("sms-code", s.smsCode(bram)).Submit("phone", "06-0000 0099")
	s.changed(v.Submit("sms-code", s.code(inbox.SMS, number)), api.ChangePhone)
	s.await(inbox.SMS, bram.Phone(), "was added")
	if got := s.account(bram); got.Email != "" || len(got.Means) != 2 || got.Means[1].Phone != number {
		t.Errorf("the account has %q and %v", got.Email, got.Means)
	}
}

func TestAnAddressServesFiveAccounts(t *testing.T) {
	s := newScene(t)
	for i, c := range sandbox.Citizens[6:] {
		h := s.holder(c.Username, c.Password)
		s.must(s.Accounts.ProposeEmail(t.Context(), h, "home@sandbox.example"))
		s.settle()
		sent := s.await(inbox.Mail, "home@sandbox.example", "bevestigen")
		if err := s.Accounts.ConfirmEmail(t.Context(), h, code.Read(sent.Code), api.Visitor{}); i < 5 {
			s.must(err)
		} else {
			s.fails(err, "shared-too-widely")
		}
	}
}

func TestAChangeLinkCountsOnceAndNotForLong(t *testing.T) {
	s := newScene(t)
	waiting := s.withPassword(api.DoorTwoFactor, anna.Username, anna.Password).Submit("use", "tan")
	used, late := s.changeURL(anna, api.ChangePassword, ""), s.changeURL(anna, api.ChangeClose, "")
	v := s.approve(sandboxtest.NewVisitor(t).Go(used).Submit("use", "app"), anna)
	s.changed(v.Submit("new-password", passphrase, "repeat-password", passphrase), api.ChangePassword)
	s.refused(waiting.Submit("tan", s.tans(anna)[0]), "Start again")
	if s.means(anna, api.MeansDevice).ID != "" {
		t.Error("a device is still trusted after a new password")
	}
	if v.Go(used).Status != http.StatusGone || v.Go(late+"A").Status != http.StatusGone || v.Go(late).Status != http.StatusOK {
		t.Error("a used or altered link works, or a good one does not")
	}
	if s.Advance(15 * time.Minute); v.Go(late).Status != http.StatusGone {
		t.Error("an old link works")
	}
}

func TestStartChangeRefuses(t *testing.T) {
	s := newScene(t)
	subject := s.subject(bram, api.AccountsParty)
	for name, c := range map[string]struct {
		request api.ChangeRequest
		want    error
	}{
		"another's means":     {api.ChangeRequest{Subject: subject, Change: api.ChangeRemoveMeans, MeansID: s.means(anna, api.MeansSMS).ID, Return: s.URL}, api.ErrNotFound},
		"an unknown change":   {api.ChangeRequest{Subject: subject, Change: "promote", Return: s.URL}, api.ErrInvalid},
		"a script to go to":   {api.ChangeRequest{Subject: subject, Change: api.ChangeClose, Return: "javascript:1"}, api.ErrInvalid},
		"another's pseudonym": {api.ChangeRequest{Subject: s.subject(bram, api.InspectionParty), Change: api.ChangeClose, Return: s.URL}, api.ErrInvalid},
	} {
		if _, err := s.Accounts.StartChange(t.Context(), c.request); !errors.Is(err, c.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestExportAndClose(t *testing.T) {
	s := newScene(t)
	export, err := s.Accounts.Export(t.Context(), s.subject(anna, api.AccountsParty))
	if s.must(err); export.Email != anna.Email() || len(export.Means) != 5 || strings.Contains(fmt.Sprint(export), anna.Email()) {
		t.Errorf("the export has %q and %v", export.Email, export.Means)
	}
	if len(s.audited(func(r api.AuditRecord) bool { return r.Export.Recipient != "" && r.Actor == export.ID.Actor() })) != 1 {
		t.Error("the export is not on record")
	}
	desk, err := s.Accounts.View(t.Context(), s.order(anna))
	if s.must(err); strings.Contains(fmt.Sprint(desk.Email, desk.Means), anna.Phone()) || desk.Email != "" {
		t.Error("the desk sees contact data")
	}

	s.changed(s.change(anna, api.ChangeClose, "").Submit("sms-code", s.smsCode(anna)).Submit("go", "1"), api.ChangeClose)
	if got := s.inspected(anna); !s.gone(anna) || !maps.Equal(got, map[api.MeansStatus]int{api.StatusRevoked: 5}) {
		t.Errorf("after closing, inspection has %v", got)
	}
	_, err = s.app(anna).Status(t.Context())
	s.fails(err, "no longer")
}
