package accounts_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestAppIsActivatedByLetter(t *testing.T) {
	s := newScene(t)
	ctx, a := t.Context(), s.app(iris)
	register := func(password string, route appauth.Route) error {
		_, err := a.Register(ctx, appauth.Registration{Username: iris.Username, Password: password, Name: "Iris's", Route: route}, iris.PIN)
		return err
	}
	s.fails(register("wrong", ""), "password is wrong")
	s.fails(register(iris.Password, appauth.BySMS), "does not have")
	s.must(register(iris.Password, ""))
	s.fails(a.Approve(ctx, s.scan(s.at(api.DoorApp), a), iris.PIN), "not yet active")
	_, err := a.Activate(ctx, s.letterCode(iris))
	s.must(err)
	s.loggedIn(s.approve(s.at(api.DoorApp), iris), iris, "Midden")
	s.fails(register(iris.Password, ""), "already registered")

	s.must(a.ChangePIN(ctx, iris.PIN, "24680"))
	s.fails(a.ChangePIN(ctx, iris.PIN, "24680"), "PIN is wrong")
	s.must(a.Remove(ctx))
	if len(s.account(iris).Means) != 1 {
		t.Error("the app is still there")
	}
}

func TestTheSixthAppDisplacesTheLeastUsed(t *testing.T) {
	s := newScene(t)
	first := s.app(anna)
	for i := range 5 {
		s.Advance(day)
		a, err := app.Open(t.TempDir() + "/app")
		s.must(err)
		a.URL = s.URL
		_, err = a.Register(t.Context(), appauth.Registration{Username: anna.Username, Password: anna.Password, Name: "Another"}, anna.PIN)
		s.must(err)
		_, err = a.Activate(t.Context(), s.smsCode(anna))
		s.must(err)
		if _, err := first.Status(t.Context()); (err != nil) != (i == 4) {
			t.Errorf("with %d more apps the first gets: %v", i+1, err)
		}
	}
}

func TestAppApprovesOnlyWhatItWasShown(t *testing.T) {
	s := newScene(t)
	ctx, a := t.Context(), s.app(daan)
	v := s.at(api.DoorApp)
	question := s.scan(v, a)
	if p := question.Provider; p.Name != "Gemeente Voorbeeld" || !p.BSN {
		t.Errorf("the app shows %+v", p)
	}
	if _, err := s.app(anna).Scan(ctx, v.Text("link")); !errors.Is(err, app.ErrNotPaired) {
		t.Errorf("an app with another pairing code: %v", err)
	}

	link, err := appauth.ParseLink(v.Text("link"))
	s.must(err)
	library := sandboxtest.NewVisitor(t).Go(s.URL+"/example/bibliotheek/login").Submit("door", "app").Submit("pairing-code", string(link.Code))
	decoy, err := appauth.ParseLink(library.Text("link"))
	s.must(err)
	link.Login = decoy.Login
	spliced, err := a.Scan(ctx, link.Text())
	s.must(err)
	s.fails(a.Approve(ctx, spliced, daan.PIN), "Start again")

	s.must(a.Decline(ctx, question))
	s.fails(a.Approve(ctx, question, daan.PIN), "already answered")
	s.refused(v.Submit("go", "1"), "said no")
}

func TestAppRequestsAreSignedAndFresh(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.must(err)
	sign := func(op appauth.Operation, id string, content []byte) book.AppRequest {
		r := appauth.Request{Proof: appauth.Proof{App: id, PIN: make([]byte, 32)}, Content: content}
		r.Challenge, err = s.Accounts.Challenge()
		s.must(err)
		r.Signature, err = ecdsa.SignASN1(rand.Reader, key, r.Statement(op, content))
		s.must(err)
		return book.AppRequest{Request: r}
	}
	public, err := key.PublicKey.Bytes()
	s.must(err)
	own, err := s.Accounts.RegisterApp(ctx, appauth.Registration{
		Request: sign(appauth.OpRegister, "", public).Request, Username: bram.Username, Password: bram.Password,
	}, api.Visitor{})
	s.must(err)

	late := sign(appauth.OpStatus, own.App, nil)
	s.Advance(5 * time.Minute)
	used := sign(appauth.OpStatus, own.App, nil)
	_, err = s.Accounts.AppStatus(ctx, used)
	s.must(err)
	altered := sign(appauth.OpStatus, own.App, nil)
	altered.Content = []byte("other")
	for name, r := range map[string]book.AppRequest{
		"repeated": used, "late": late, "altered": altered,
		"for another operation": sign(appauth.OpRemove, own.App, nil),
		"for another app":       sign(appauth.OpStatus, s.means(daan, api.MeansApp).ID, nil),
	} {
		if _, err := s.Accounts.AppStatus(ctx, r); err == nil || err.Error() != "bad-request" {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestDocumentCheck(t *testing.T) {
	s := newScene(t)
	ctx, a := t.Context(), s.app(daan)
	level := func() assurance.Level {
		status, err := a.Status(ctx)
		s.must(err)
		return status.Level
	}
	v := sandboxtest.NewVisitor(t).Go(s.loginURL("substantieel")).Submit("door", "app")
	s.fails(a.Approve(ctx, s.scan(v, a), daan.PIN), "needs level Substantieel")

	cards := s.Cards(daan)
	own, withdrawn, borrowed := s.Chip(cards[0]), s.Chip(cards[1]), s.Chip(s.Cards(bram)[0])
	s.Order(cards[1].ID, api.StepWithdraw)
	for name, chip := range map[string]eidclient.Card{"borrowed": borrowed, "withdrawn": withdrawn} {
		if err := a.CheckDocument(ctx, eidclient.Client{Card: chip}, daan.PIN); pca.ReasonOf(err) != pca.WrongDocument {
			t.Errorf("a %s document: %v", name, err)
		}
	}
	slow := eidclient.Client{Card: own, Trace: func(eidclient.Exchange) { s.Advance(time.Minute) }}
	if err := a.CheckDocument(ctx, slow, daan.PIN); pca.ReasonOf(err) != pca.OutOfOrder {
		t.Errorf("a check of over ten minutes: %v", err)
	}
	s.fails(a.CheckDocument(ctx, eidclient.Client{Card: own}, "00001"), "PIN is wrong")
	if level() != assurance.Midden {
		t.Fatal("a failed check raised the level")
	}

	s.must(a.CheckDocument(ctx, eidclient.Client{Card: own}, daan.PIN))
	s.await(inbox.Mail, daan.Email(), "nu niveau Substantieel")
	for _, compartment := range []string{"accounts", "registry", "audit"} {
		for name, content := range s.Files(compartment) {
			if bytes.Contains(content, []byte(cards[0].Number)) {
				t.Errorf("%s of %s holds the document's number", name, compartment)
			}
		}
	}
	if s.Advance(364 * day); level() != assurance.Substantieel {
		t.Error("the level did not last a year")
	}
	if s.Advance(day); level() != assurance.Midden {
		t.Error("the level lasts over a year")
	}
	s.settle()
	s.await(inbox.Mail, daan.Email(), "weer niveau Midden")
}

func TestAppAPIIsDescribedAndValidated(t *testing.T) {
	s, v := newScene(t), sandboxtest.NewVisitor(t)
	for path, operation := range map[string]string{appauth.Path: "continue-check", "/app/v1/": "provider"} {
		if !bytes.Contains(v.Go(s.URL+path+"openapi.json").Body, []byte(`"operationId":"`+operation)) {
			t.Errorf("%s: %.200s", path, v.Body)
		}
	}
	_, err := s.app(iris).Register(t.Context(), appauth.Registration{Username: iris.Username, Password: iris.Password}, iris.PIN)
	s.fails(err, "validation")
}
