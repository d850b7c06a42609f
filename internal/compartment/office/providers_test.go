package office_test

import (
	"crypto/tls"
	"crypto/x509"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestProviderFromAdmissionToWithdrawal(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V4, func(p *sandboxtest.Provider) { p.Identifier = api.EncryptedBSN })
	metadata, err := p.Metadata()
	check(t, err)
	logsIn := func() bool {
		v := sandboxtest.NewVisitor(t).As("bsn=999990019")
		p.Start(v, sp.Request{})
		return v.Location != nil && v.Location.Query().Has("SAMLart")
	}
	author, approver := pair(t, s, access.ProviderAdmin)
	page, party := "/providers/one?id="+url.QueryEscape(p.EntityID), "/keys/"+p.OIN.String()

	approver.approves(author.open(page).submit("step", "remove", "reason", "Contract ended")).sees("state", "Carried out")
	admit := func(metadata string) *clerk {
		return author.open("/providers/new").submit("name", "Nieuw", "oin", p.OIN.String(), "identifier", "bsn", "level", "basis", "metadata", metadata, "reason", "Contract")
	}
	admit("<html/>").sees("problem", "EntityDescriptor")
	admit(string(metadata)).sees("facts", p.ACS)
	if logsIn() {
		t.Error("the provider takes logins before it is approved")
	}
	approver.approves(author).sees("state", "Ready")
	keys := author.collects().archive()
	ring, err := polymorph.ParseKeyRing(slices.Collect(maps.Values(keys))...)
	check(t, err)
	p.Ring = ring
	login, err := p.LogIn("bsn=999990019", sp.Request{})
	check(t, err)
	_, err = p.Decrypt(login)
	check(t, err)

	author.open(party).submit("step", "reissue-keys", "reason", "Disk failed")
	approver.post(page, "step", "disable", "reason", "Meanwhile").refused(refusal.Frozen)
	approver.approves(author)
	if again := author.collects().archive(); !slices.Equal(slices.Sorted(maps.Keys(again)), slices.Sorted(maps.Keys(keys))) {
		t.Errorf("issued again: %v", slices.Collect(maps.Keys(again)))
	}
	if author.post("/keys/"+api.HistoryParty.OIN.String(), "step", "reissue-keys", "reason", "Curious").Status != http.StatusNotFound {
		t.Error("a compartment's keys can be asked for")
	}

	approver.approves(author.open(page).submit("step", "disable", "reason", "Breach")).open(page).sees("disabled", "")
	approver.approves(author.open(page).submit("step", "enable", "reason", "Mended"))
	if !logsIn() {
		t.Error("the provider takes no logins after it is switched on")
	}
	approver.approves(author.open(party).submit("step", "withdraw-party", "reason", "Merged")).sees("state", "Carried out")
	if logsIn() || author.open(party).Status != http.StatusNotFound {
		t.Error("the party is still there")
	}
}

func TestNumberServicePages(t *testing.T) {
	s := sandboxtest.New(t)
	author, approver := pair(t, s, access.ProviderAdmin)

	author.open("/schools/suppliers").submit("name", "Lesmaker", "oin", "123", "reason", "New").sees("problem", "OIN")
	author.submit("name", "Lesmaker", "oin", "00000099000000777000", "qualified", "yes", "reason", "New")
	approver.approves(author).open("/schools/suppliers").sees("suppliers", "Lesmaker")
	approver.open("/schools/suppliers/00000099000000777000").sees("main", "Not yet")

	author.open("/schools/concepts").submit("concept", "sector", "name", "Proefsector", "about", "For a test", "reason", "New")
	approver.approves(author).open("/schools/concepts").sees("concepts", "Proefsector")

	desk := logIn(t, s, access.ServiceDesk, 0)
	desk.open("/schools?search=99zz").sees("boards", "Sandbox school").submit("step", "retract").submit("step", "accept").sees("done", "")
	desk.open("/schools?search="+strings.Repeat("x", 500)).sees("problem", "search for up to")

	exceedALimit(t, s)
	desk.open("/").sees("notice-limits", "One").open("/schools/limits").submit("step", "lift").sees("limits", "Lifted on")
}

// exceedALimit has the sandbox's school send one batch too many.
func exceedALimit(t *testing.T, s *sandboxtest.Sandbox) {
	t.Helper()
	check(t, s.EckID.Rehearse(t.Context(), eckid.Rehearsal{Strict: true}))
	m := s.Manifest.EckID
	supplier, err := tls.LoadX509KeyPair(m.ClientCert, m.ClientKey)
	check(t, err)
	config := &tls.Config{Certificates: []tls.Certificate{supplier}, RootCAs: x509.NewCertPool()}
	config.RootCAs.AddCert(s.Authority.Certificate)
	school, err := client.NewClient(client.Config{URL: m.URL, School: string(m.SchoolOIN), TLS: config})
	check(t, err)
	for range 4 {
		_, err = school.SubmitStampseudonyms(t.Context(), []client.HPGN{client.HPGN(strings.Repeat("a", 64))})
	}
	if err == nil {
		t.Fatal("a fourth batch was taken")
	}
}
