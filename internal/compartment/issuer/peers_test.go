package issuer_test

import (
	"crypto/tls"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/polymorph"
)

func (w world) vi() *polymorph.Message {
	ctx := w.t.Context()
	pip := cardtest.Must(cardtest.Must(w.Activation.SchemeKeys(ctx)).VerifyPIP(cardtest.Must(w.Activation.Activate(ctx, api.ActivationOrder{BSN: w.BSN}))))
	return cardtest.Must(w.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.IssuerParty.VI()}}))[0]
}

func TestPortalAndDocumentCheck(t *testing.T) {
	w, ctx := newWorld(t, 0), t.Context()
	own, anothers := w.Cards(w.Citizen), w.Cards(sandbox.Citizens[1])[0]
	for _, c := range []struct {
		card api.CardID
		step api.CardStep
		err  error
	}{
		{anothers.ID, api.StepRevoke, api.ErrNotFound},
		{own[1].ID, api.StepLiftSuspension, api.ErrInvalid},
		{own[0].ID, "activate", api.ErrInvalid},
		{own[0].ID, api.StepRevoke, nil},
		{own[0].ID, api.StepBlock, api.ErrNotAllowed},
	} {
		if _, err := w.Issuer.ChangeOwnCard(ctx, api.OwnCardOrder{Holder: w.vi(), Card: c.card, Step: c.step}); !errors.Is(err, c.err) {
			t.Errorf("%s: %v, want %v", c.step, err, c.err)
		}
	}

	// The first is revoked by now, and is a valid document all the same.
	for _, e := range own {
		query := api.DocumentQuery{Holder: w.vi(), Type: e.Means.DocumentType()}
		held := cardtest.Must(w.Issuer.Documents(ctx, query))
		check := &cardtest.Check{Checker: &doccheck.Checker{Issuers: map[pca.DocumentType]passive.Trust{query.Type: held.Trust}}, Documents: held.Documents}
		if err := (eidclient.Client{Card: w.Chip(e)}).CheckDocument(ctx, check); err != nil || check.Session.Verified.Number != e.Number {
			t.Errorf("checking the %s: %v", e.Means, err)
		}
		if w.Order(e.ID, api.StepWithdraw); len(cardtest.Must(w.Issuer.Documents(ctx, query)).Documents) > 0 {
			t.Errorf("a withdrawn %s is offered for the check", e.Means)
		}
	}
}

func TestDeskAPI(t *testing.T) {
	w := newWorld(t, 5)
	pair := cardtest.Must(tls.LoadX509KeyPair(w.Manifest.Cards.DeskCert, w.Manifest.Cards.DeskKey))
	desk := w.Client()
	desk.Transport.(*http.Transport).TLSClientConfig.Certificates = []tls.Certificate{pair}
	unregistered := pki.Client(w.Authority.Certificate, cardtest.Must(w.Authority.Issue(pki.Subject{Name: "Sandbox desk", From: w.Now(), Lifetime: day})))
	defer unregistered.CloseIdleConnections()

	bsn, id := `"bsn":"`+w.BSN.Digits()+`"`, ""
	check := `"check":{"officer":"42","evidence":"passport"}`
	for _, c := range []struct {
		client     *http.Client
		path, body string
		status     int
		holds      string
	}{
		{w.Client(), "/search", `{` + bsn + `}`, 403, "desk add"},
		{unregistered, "/search", `{` + bsn + `}`, 403, "desk add"},
		{desk, "/cards", `{` + bsn + `,"means":"licence"}`, 422, "check"},
		{desk, "/cards", `{` + bsn + `,"means":"licence","check":{"officer":" ","evidence":"x"}}`, 422, "face-to-face"},
		{desk, "/cards", `{` + bsn + `,"means":"identity-card","born":"1999-02-30",` + check + `}`, 422, "date of birth"},
		{desk, "/cards", `{"bsn":"999990018","means":"licence",` + check + `}`, 422, "BSN"},
		{desk, "/cards", `{` + bsn + strings.Repeat(" ", 9000) + `}`, 413, "large"},
		{desk, "/cards", `{` + bsn + `,"means":"identity-card","born":"1999-00-00","language":"en",` + check + `}`, 200, `"applied"`},
		{desk, "/cards/ID/steps", `{"step":"hand-over"}`, 409, "personalised"},
		{desk, "/cards/ID/personalise", ``, 200, `"file":"ew`},
		{desk, "/cards/ID/personalise", ``, 409, "applied"},
		{desk, "/cards/ID/steps", `{"step":"hand-over"}`, 200, `"issued"`},
		{desk, "/cards/ID/steps", `{"step":"activate"}`, 422, "step"},
		{desk, "/cards/ID/steps", `{"step":"suspend"}`, 409, "licence only"},
		{desk, "/cards/NONE/steps", `{"step":"block"}`, 404, "not found"},
		{desk, "/search", `{` + bsn + `}`, 200, `"issued"`},
	} {
		response, err := c.client.Post(w.Manifest.Cards.IssuerURL+strings.Replace(c.path, "ID", id, 1), "application/json", strings.NewReader(c.body))
		if err != nil {
			t.Fatal(err)
		}
		body := string(cardtest.Must(io.ReadAll(response.Body)))
		response.Body.Close()
		if response.StatusCode != c.status || !strings.Contains(body, c.holds) || strings.Contains(body, "9999900") {
			t.Errorf("%s %.80s: %d %.300s", c.path, c.body, response.StatusCode, body)
		}
		if found := regexp.MustCompile(`^{"id":"(\w+)"`).FindStringSubmatch(body); found != nil {
			id = found[1]
		}
	}
	if letter := w.Letter(w.BSN); letter.Subject != "The PIN of your identity card" {
		t.Errorf("the letter is %q", letter.Subject)
	}

	response, err := desk.Get(w.Manifest.Cards.IssuerURL + "/openapi.json")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if !strings.Contains(string(cardtest.Must(io.ReadAll(response.Body))), "/issuer/v1/cards/{id}/steps") {
		t.Error("the API is not described")
	}
}
