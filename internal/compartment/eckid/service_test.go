package eckid_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

const day = 24 * time.Hour

// hpgn makes up a hash, which to the service is as good as one from scrypt.
func hpgn(seed any) client.HPGN {
	sum := sha256.Sum256(fmt.Append(nil, seed))
	return client.HPGN(hex.EncodeToString(sum[:]))
}

// ok stops a test at an error that it does not expect.
func ok[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errOf[T any](_ T, err error) error { return err }

func expect(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func start(t testing.TB, config eckid.Config) (*eckidtest.Server, *client.Client) {
	s := eckidtest.Start(t, config)
	return s, s.Client(eckidtest.School)
}

func lastEvent(s *eckidtest.Server) api.AuditEvent {
	events := s.Audit.Events()
	return events[len(events)-1]
}

// Stored identifiers depend on this derivation for ever.
func TestDerivation(t *testing.T) {
	s, c := start(t, eckid.Config{})
	mac := func(key string, message []byte) string {
		h := hmac.New(sha512.New, ok(s.Home.Vault.Get("production-"+key+".key")))
		h.Write(message)
		return hex.EncodeToString(h.Sum(nil))
	}
	stamp := "https://ketenid.nl/sp201703/" + mac("stampseudonym", ok(hex.DecodeString(string(hpgn(1)))))
	id := "https://ketenid.nl/201703/" + mac("eckid", []byte("\x00\x00\x00\x9c"+stamp+"\x00\x00\x00\x4f"+eck.ChainECK+"\x00\x00\x00\x4f"+eck.SectorVO))

	s.Restart(s.Audit)
	for _, c := range []*client.Client{c, s.Client(eckidtest.OtherSchool)} {
		if got := ok(c.Stampseudonym(t.Context(), client.HPGN(strings.ToUpper(string(hpgn(1)))))); string(got) != stamp {
			t.Errorf("stampseudonym %s, want %s", string(got), stamp)
		}
		if got := ok(c.ID(t.Context(), client.Stampseudonym(stamp), client.ChainECK, client.SectorVO)); string(got) != id {
			t.Errorf("ECK iD %s, want %s", string(got), id)
		}
	}
}

func TestEnvironmentsRefuseEachOthersIdentifiers(t *testing.T) {
	clients := map[api.EckEnvironment]*client.Client{api.EckInProduction: nil, api.EckInQualification: nil, api.EckInSandbox: nil}
	for env := range clients {
		_, clients[env] = start(t, eckid.Config{Environment: env})
	}
	for from, c := range clients {
		stamp := ok(c.Stampseudonym(t.Context(), hpgn(1)))
		for to, c := range clients {
			if err := errOf(c.ID(t.Context(), stamp, client.ChainECK, client.SectorPO)); errors.Is(err, client.ErrInvalidStampseudonym) != (from != to) {
				t.Errorf("from %s to %s: %v", from, to, err)
			}
		}
	}
}

func TestDangerousSettings(t *testing.T) {
	for want, config := range map[string]eckid.Config{
		"is unknown":                    {Environment: "acceptance"},
		"mistaken for that of a sandb":  {EckIDPrefix: "https://ketenid.nl/pilot/"},
		"mistaken for that of producti": {Environment: api.EckInSandbox, EckIDPrefix: "https://ketenid.nl/201703/"},
		"must differ":                   {EckIDPrefix: "https://id.example/a/", StampseudonymPrefix: "https://id.example/a/"},
		"should look like":              {EckIDPrefix: "id"},
		"negative":                      {BatchesPerDay: -1},
		"not raised":                    {BatchSize: 20_001},
		"holds no certificate":          {ClientCAs: []string{"eckid.go"}},
	} {
		_, err := eckid.Open(t.Context(), hometest.New(t, "eckid", hometest.NewClock()), config, new(apitest.Audit))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", config, err, want)
		}
	}
}

func TestIdentityIsPinned(t *testing.T) {
	h := hometest.New(t, "eckid", hometest.NewClock())
	reopen := func(config eckid.Config, want string) {
		t.Helper()
		if _, err := eckid.Open(t.Context(), h, config, new(apitest.Audit)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	reopen(eckid.Config{Environment: api.EckInSandbox}, "<nil>")
	reopen(eckid.Config{}, "<nil>")
	reopen(eckid.Config{Environment: api.EckInProduction}, "was made as sandbox")
	reopen(eckid.Config{EckIDPrefix: "https://id.example/sandbox/"}, "was made as sandbox")
	expect(t, "replace a key", h.Vault.Put("sandbox-eckid.key", make([]byte, 64)), nil)
	reopen(eckid.Config{}, "from a backup")
	expect(t, "lose a key", h.Vault.Delete("sandbox-eckid.key"), nil)
	reopen(eckid.Config{}, "from a backup")
}

func TestAuthorisation(t *testing.T) {
	s, c := start(t, eckid.Config{})
	ctx := t.Context()
	const school = "0000000700099AA34567"
	selfSigned := ok(pki.NewAuthority(pki.Subject{OIN: string(eckidtest.Supplier), From: s.Clock.Now(), Lifetime: day}))
	for _, test := range []struct {
		name, school string
		credentials  []pki.Credential
		want         error
		object       string
	}{
		{"both allowed", school, []pki.Credential{s.Supplier}, nil, "school:99AA board:99001"},
		{"no certificate", school, nil, client.ErrNotAllowedCaller, "school:99AA board:99001"},
		{"other authority", school, []pki.Credential{selfSigned}, client.ErrNotAllowedCaller, "school:99AA board:99001"},
		{"no OIN", school, []pki.Credential{s.Issue("")}, client.ErrNotAllowedCaller, "school:99AA board:99001"},
		{"unknown supplier", school, []pki.Credential{s.Issue("00000099000000002000")}, client.ErrNotAllowedCaller, "school:99AA board:99001"},
		{"unknown school", "99ZZ", []pki.Credential{s.Supplier}, client.ErrNotAllowedCaller, "school:99ZZ board:unknown"},
	} {
		c := ok(client.NewClient(client.Config{URL: s.URL + "/", School: test.school, TLS: s.TLS(test.credentials...)}))
		expect(t, test.name, errOf(c.Ping(ctx)), test.want)
		if e := lastEvent(s); e.Object != test.object || (e.Kind == api.KindIncident) != (test.want != nil) {
			t.Errorf("%s: audited as %+v", test.name, e)
		}
	}
	for _, allowed := range []bool{false, true} {
		expect(t, "terms", s.SetTerms(ctx, api.EckTermsChange{Board: eckidtest.Board, Accepted: allowed}), nil)
		if err := errOf(c.Ping(ctx)); (err == nil) != allowed {
			t.Errorf("terms accepted %t: %v", allowed, err)
		}
	}
	for _, allowed := range []bool{false, true} {
		expect(t, "supplier", s.SetSupplier(ctx, api.EckSupplierChange{Supplier: api.EckSupplier{OIN: eckidtest.Supplier, Name: "x", Qualified: allowed}}), nil)
		if err := errOf(c.Ping(ctx)); (err == nil) != allowed {
			t.Errorf("qualified %t: %v", allowed, err)
		}
	}
	s.Clock.Advance(101 * day)
	expect(t, "expired after it was verified", errOf(c.Ping(ctx)), client.ErrNotAllowedCaller)
}

func TestNothingHappensWithoutAudit(t *testing.T) {
	s, c := start(t, eckid.Config{BatchesPerDay: 2})
	ctx := t.Context()
	batch := ok(c.SubmitStampseudonyms(ctx, []client.HPGN{hpgn(1)}))
	s.Audit.Fail(errors.New("the disk is full"))
	expect(t, "look up", errOf(c.Stampseudonym(ctx, hpgn(1))), client.ErrInternal)
	expect(t, "replace", errOf(c.Replace(ctx, hpgn(1), hpgn(2), time.Time{})), client.ErrInternal)
	expect(t, "submit", errOf(c.SubmitStampseudonyms(ctx, []client.HPGN{hpgn(1)})), client.ErrInternal)
	expect(t, "retrieve", errOf(c.RetrieveBatch(ctx, batch)), client.ErrInternal)
	s.Audit.Fail(nil)
	expect(t, "not replaced", errOf(c.Stampseudonym(ctx, hpgn(1))), nil)
	expect(t, "not spent", errOf(c.SubmitStampseudonyms(ctx, []client.HPGN{hpgn(1)})), nil)
	expect(t, "not lost", errOf(c.RetrieveBatch(ctx, batch)), nil)
}

func TestNoHashOrPseudonymIsKept(t *testing.T) {
	s, c := start(t, eckid.Config{})
	before := len(s.Audit.Events())
	stamp := ok(c.Replace(t.Context(), hpgn(1), hpgn(2), time.Time{}))
	id := ok(c.ID(t.Context(), stamp, client.ChainECK, client.SectorPO))
	ok(c.SubmitStampseudonyms(t.Context(), []client.HPGN{hpgn(1), hpgn(2)}))
	ok(c.SubmitIDs(t.Context(), []client.Stampseudonym{stamp}, client.ChainECK, client.SectorPO))
	if n := len(s.Audit.Events()) - before; n != 4 {
		t.Errorf("%d audit records of 4 requests", n)
	}
	kept := ok(json.Marshal(s.Audit.Events()))
	for _, file := range ok(filepath.Glob(filepath.Join(s.Dir, "eckid", "eckid.db*"))) {
		kept = append(kept, ok(os.ReadFile(file))...)
	}
	for _, secret := range []string{string(hpgn(1)), string(hpgn(2)), string(stamp), string(id)} {
		if tail := secret[len(secret)-32:]; strings.Contains(string(kept), tail) || strings.Contains(string(kept), string(ok(hex.DecodeString(tail)))) {
			t.Errorf("%s is in the store or the audit log", secret)
		}
	}
}
