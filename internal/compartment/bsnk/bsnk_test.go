package bsnk_test

import (
	"bytes"
	"crypto"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/bsnk"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/polymorph/envelope"
)

const (
	bsn  = "999990019"
	anna = `{"bsn": "` + bsn + `", "born": "1985-03-14", "postcode": "9999 ZZ", "house_number": 1}`
)

var everything = []bsnk.Right{bsnk.Activate, bsnk.Direct, bsnk.Transform, bsnk.Keys, bsnk.Status}

type caller struct {
	t      *testing.T
	url    string
	client *http.Client
}

type answer struct {
	PIP, Reason, Detail string
	Values              []string
	Envelopes           []struct{ CMS []byte }
	SchemeKeys          string `json:"scheme_keys"`
}

func connect(t *testing.T, s *sandboxtest.Sandbox, own ...pki.Credential) caller {
	client := pki.Client(s.Authority.Certificate, own...)
	t.Cleanup(client.CloseIdleConnections)
	return caller{t, s.BackchannelURL + bsnk.Path, client}
}

func issue(t *testing.T, s *sandboxtest.Sandbox, oin polymorph.OIN) pki.Credential {
	credential, err := s.Authority.Issue(pki.Subject{Name: "caller", OIN: oin.String(), From: s.Now(), Lifetime: time.Hour})
	xt.Check(t, err)
	return credential
}

func admit(t *testing.T, s *sandboxtest.Sandbox, oin polymorph.OIN, rights []bsnk.Right, recipients ...polymorph.OIN) caller {
	credential := issue(t, s, oin)
	xt.Check(t, s.BSNk.SetCaller(t.Context(), bsnk.Caller{OIN: oin, Name: "Middelen BV", Rights: rights, Recipients: recipients}, credential.Certificate))
	return connect(t, s, credential)
}

func (c caller) call(service bsnk.Right, format string, args ...any) (a answer) {
	c.t.Helper()
	response, err := c.client.Post(c.url+string(service), "application/json", strings.NewReader(fmt.Sprintf(format, args...)))
	xt.Check(c.t, err)
	defer response.Body.Close()
	xt.Check(c.t, json.NewDecoder(response.Body).Decode(&a))
	if (response.StatusCode == http.StatusOK) != (a.Reason == "") {
		c.t.Errorf("status %d with reason %q", response.StatusCode, a.Reason)
	}
	return a
}

func (c caller) pip() string { return c.call(bsnk.Activate, `{"person": %s}`, anna).PIP }

func (c caller) transform(pip string, recipient polymorph.OIN, identifier string) answer {
	return c.call(bsnk.Transform, `{"pip": %q, "orders": [{"recipient": %q, "identifier": %q, "nonce": "abcd1234"}]}`, pip, recipient, identifier)
}

func (c caller) direct(recipient polymorph.OIN) answer {
	return c.call(bsnk.Direct, `{"person": %s, "recipients": [%q]}`, anna, recipient)
}

func open(t *testing.T, ring *polymorph.KeyRing, a answer) polymorph.Decrypted {
	t.Helper()
	if len(a.Values) != 1 {
		t.Fatalf("answered %+v", a)
	}
	message, err := polymorph.ParseMessage([]byte(a.Values[0]))
	xt.Check(t, err)
	decrypted, err := ring.Decrypt(message)
	xt.Check(t, err)
	return decrypted
}

func providers(s *sandboxtest.Sandbox) (mayKnow, mayNot *sandboxtest.Provider) {
	return s.NewProvider(1, saml.V4, func(p *sandboxtest.Provider) { p.Identifier = api.EncryptedBSN }),
		s.NewProvider(2, saml.V4, func(p *sandboxtest.Provider) { p.Identifier = api.EncryptedPseudonym })
}

func TestAProviderRecognisesTheCitizenOfAnotherAuthenticationProvider(t *testing.T) {
	s := sandboxtest.New(t)
	mayKnow, mayNot := providers(s)
	c := admit(t, s, sandboxtest.OIN(7), everything, mayKnow.OIN, mayNot.OIN)
	login, err := mayNot.LogIn("bsn="+bsn, sp.Request{})
	xt.Check(t, err)
	want, err := mayNot.Decrypt(login)
	xt.Check(t, err)

	pip := c.pip()
	for name, a := range map[string]answer{"transform": c.transform(pip, mayNot.OIN, "pseudonym"), "direct": c.direct(mayNot.OIN)} {
		if !bytes.Equal(open(t, mayNot.Ring, a).Pseudonym.Point(), want.Pseudonym.Point()) {
			t.Errorf("%s gives another pseudonym than a login", name)
		}
	}
	if got, err := open(t, mayKnow.Ring, c.transform(pip, mayKnow.OIN, "bsn")).Identity.BSN(); err != nil || got.Digits() != bsn {
		t.Errorf("the VI holds %s, %v", got.Digits(), err)
	}
	for name, content := range s.Files("bsnk") {
		if bytes.Contains(content, []byte(bsn)) || bytes.Contains(s.Logged(), []byte(bsn)) {
			t.Errorf("the BSN is in %s or in the log", name)
		}
	}
}

func TestRefusals(t *testing.T) {
	s := sandboxtest.New(t)
	mayKnow, mayNot := providers(s)
	unknown := sandboxtest.OIN(9)
	c := admit(t, s, sandboxtest.OIN(7), everything, mayNot.OIN, unknown)
	self := admit(t, s, mayNot.OIN, everything, mayNot.OIN)
	limited := admit(t, s, sandboxtest.OIN(8), []bsnk.Right{bsnk.Status})
	pip := c.pip()
	gateways, err := s.Activation.Activate(t.Context(), api.ActivationOrder{BSN: sandbox.Citizens[0].BSN})
	xt.Check(t, err)
	altered, _ := base64.StdEncoding.DecodeString(pip)
	altered[len(altered)-1] ^= 1
	another, err := pki.SelfSigned(pki.Subject{OIN: mayKnow.OIN.String(), From: s.Now(), Lifetime: time.Hour})
	xt.Check(t, err)
	keysFor := `{"certificate": "` + base64.StdEncoding.EncodeToString(another.Certificate.Raw) + `"}`

	for _, test := range []struct {
		name string
		got  answer
		want string
	}{
		{"no certificate", connect(t, s).direct(mayNot.OIN), "AuthorizationError"},
		{"another certificate with a caller's OIN", connect(t, s, issue(t, s, sandboxtest.OIN(7))).direct(mayNot.OIN), "AuthorizationError"},
		{"no right", limited.call(bsnk.Activate, `{"person": %s}`, anna), "AuthorizationError"},
		{"not its recipient", c.direct(mayKnow.OIN), "AuthorizationError"},
		{"a DEP for status", c.direct(api.StatusParty.OIN), "AuthorizationError"},
		{"a VP for inspection", c.transform(pip, api.InspectionParty.OIN, "pseudonym"), "AuthorizationError"},
		{"a VI without authorisation", c.transform(pip, mayNot.OIN, "bsn"), "AuthorizationError"},
		{"a DEP to unmask its own users", self.direct(mayNot.OIN), "AuthorizationError"},
		{"a VP to unmask its own users", self.transform(self.pip(), mayNot.OIN, "pseudonym"), "AuthorizationError"},
		{"the gateway's PIP", c.transform(gateways.Base64(), mayNot.OIN, "pseudonym"), "AuthorizationError"},
		{"another caller's PIP", c.transform(self.pip(), mayNot.OIN, "pseudonym"), "AuthorizationError"},
		{"an altered PIP", c.transform(base64.StdEncoding.EncodeToString(altered), mayNot.OIN, "pseudonym"), "SyntaxError"},
		{"no provider", c.direct(unknown), "ProvisioningRefused"},
		{"keys sealed for another party", self.call(bsnk.Keys, "%s", keysFor), "InvalidRequest"},
		{"keys for a certificate that is not RSA", self.call(bsnk.Keys, "{}"), "InvalidRequest"},
		{"a BSN alone", c.call(bsnk.Activate, `{"person": {"bsn": %q}}`, bsn), "NotEnoughInfo"},
		{"a wrong date", c.call(bsnk.Activate, `{"person": %s}`, strings.Replace(anna, "1985", "1986", 1)), "NotFound"},
		{"a mistyped BSN", c.call(bsnk.Activate, `{"person": {"bsn": "999990018"}}`), "SyntaxError"},
		{"a BSN as a number", c.call(bsnk.Activate, `{"person": {"bsn": %s}}`, bsn), "SyntaxError"},
		{"not JSON", c.call(bsnk.Activate, `{"person": %s`, anna), "SyntaxError"},
		{"too large", c.call(bsnk.Activate, "%s", strings.Repeat(" ", 20<<10)), "SyntaxError"},
	} {
		if test.got.Reason != test.want || strings.Contains(test.got.Detail, "99999001") {
			t.Errorf("%s: %s (%s), want %s", test.name, test.got.Reason, test.got.Detail, test.want)
		}
	}

	xt.Check(t, s.BSNk.RemoveCaller(t.Context(), sandboxtest.OIN(7)))
	s.Advance(2 * time.Hour)
	if removed, expired := c.pip(), self.pip(); removed != "" || expired != "" {
		t.Error("a removed caller or an expired certificate is still served")
	}
}

func TestAnOutsidePIPIsOfNoUseInside(t *testing.T) {
	s := sandboxtest.New(t)
	message, err := polymorph.ParseMessage([]byte(admit(t, s, sandboxtest.OIN(7), everything[:1]).pip()))
	xt.Check(t, err)
	keys, err := s.Activation.SchemeKeys(t.Context())
	xt.Check(t, err)
	pip, err := keys.VerifyPIP(message)
	xt.Check(t, err)
	login := api.Transformation{PIP: pip, Orders: []api.Order{api.HistoryParty.VP()}}
	if _, err := s.Transformer.Transform(t.Context(), login); !errors.Is(err, polymorph.ErrNoKey) {
		t.Errorf("as the gateway's: %v", err)
	}
	login.Outside = message.Recipient
	if _, err := s.Transformer.Transform(t.Context(), login); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("as its own: %v", err)
	}
}

func TestAProviderFetchesItsOwnKeys(t *testing.T) {
	s := sandboxtest.New(t)
	_, p := providers(s)
	credential, err := pki.SelfSigned(pki.Subject{OIN: p.OIN.String(), From: s.Now(), Lifetime: time.Hour})
	xt.Check(t, err)
	xt.Check(t, s.BSNk.SetCaller(t.Context(), bsnk.Caller{OIN: p.OIN, Name: p.Name, Rights: []bsnk.Right{bsnk.Keys}}, credential.Certificate))
	a := connect(t, s, credential).call(bsnk.Keys, "{}")
	files := [][]byte{[]byte(a.SchemeKeys)}
	for _, e := range a.Envelopes {
		sealed, err := envelope.Parse(e.CMS)
		xt.Check(t, err)
		file, err := sealed.Open(credential.Key.(crypto.Decrypter))
		xt.Check(t, err)
		if files = append(files, file); bytes.Contains(file, []byte(polymorph.KeyIdentity)) {
			t.Error("a provider on pseudonyms got an identity key")
		}
	}
	p.Ring, err = polymorph.ParseKeyRing(files...)
	xt.Check(t, err)
	login, err := p.LogIn("bsn="+bsn, sp.Request{})
	xt.Check(t, err)
	_, err = p.Decrypt(login)
	xt.Check(t, err)

	xt.Check(t, s.RemoveProvider(t.Context(), api.Provider{EntityID: api.EntityID(p.EntityID), Terms: p.Terms}))
	if a := connect(t, s, credential).call(bsnk.Keys, "{}"); a.Reason != "ProvisioningRefused" {
		t.Errorf("after its removal: %+v", a.Reason)
	}
}

func TestEachCallerKeepsItsOwnMeansInTheRegister(t *testing.T) {
	s := sandboxtest.New(t)
	for n, statuses := range map[int][]string{7: {"active", "revoked"}, 8: {"active"}} {
		c := admit(t, s, sandboxtest.OIN(n), []bsnk.Right{bsnk.Activate, bsnk.Status})
		for _, status := range statuses {
			c.call(bsnk.Status, `{"pip": %q, "id": "1", "means": "app", "level": "midden", "status": %q, "label": "blue"}`, c.pip(), status)
		}
	}
	subject, err := s.Activation.Direct(t.Context(), api.DirectOrder{BSN: sandbox.Citizens[0].BSN, Recipient: api.InspectionParty.OIN})
	xt.Check(t, err)
	records, err := s.Inspection.Means(t.Context(), subject)
	xt.Check(t, err)
	got := map[api.MeansStatus]int{}
	for _, r := range records {
		if r.Label == "Middelen BV: blue" {
			got[r.Status]++
		}
	}
	if len(got) != 2 || got[api.StatusActive] != 1 || got[api.StatusRevoked] != 1 {
		t.Errorf("the register has %v", got)
	}
}

func TestTheDescriptionNeedsNoCertificate(t *testing.T) {
	c := connect(t, sandboxtest.New(t))
	response, err := c.client.Get(c.url + "openapi.json")
	xt.Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	xt.Check(t, err)
	for _, want := range []string{bsnk.Path + "activate", bsnk.Path + "status", "mutualTLS", "ProvisioningRefused"} {
		if !bytes.Contains(body, []byte(want)) {
			t.Errorf("%s is not in %s", want, body)
		}
	}
}
