package office_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func damage(t *testing.T, s *sandboxtest.Sandbox, compartment, statement string) {
	t.Helper()
	if changed, err := s.Home(compartment).Store().Exec(t.Context(), statement); err != nil || changed == 0 {
		t.Fatalf("%s changed %d rows: %v", statement, changed, err)
	}
}

func report(t *testing.T, s *sandboxtest.Sandbox) upkeep.Report {
	t.Helper()
	r, err := s.Office.Upkeep().Check(t.Context(), "test")
	if check(t, err); !r.Complete() {
		t.Fatalf("%+v", r)
	}
	return r
}

func mend(t *testing.T, s *sandboxtest.Sandbox) (refusals error) {
	t.Helper()
	check(t, s.Office.Upkeep().Mend(t.Context(), "test", nil, func(_ api.CardID, err error) { refusals = errors.Join(refusals, err) }))
	return refusals
}

func TestDifferencesAreNamedAndMended(t *testing.T) {
	const licence = " WHERE means = 'licence' AND state = 'active'"
	mendable := sandboxtest.New(t)
	for _, c := range []struct {
		compartment, statement string
		kind                   api.Difference
		want                   string
		refused                bool
	}{
		{"status", "DELETE FROM cards WHERE state = 'blocked'", api.CopyMissing, "blocked", false},
		{"status", "DELETE FROM cards WHERE state = 'revoked'", api.CopyMissing, "revoked", false},
		{"status", "UPDATE cards SET state = 'active' WHERE state = 'revoked'", api.CopyState, "revoked", false},
		{"status", "UPDATE cards SET state = 'active' WHERE state = 'issued'", api.CopyState, "issued", false},
		{"status", "UPDATE cards SET state = 'active', version = 99 WHERE state = 'blocked'", api.CopyAhead, "blocked", false},
		{"status", "UPDATE cards SET expires_at = expires_at + 1 WHERE state = 'blocked'", api.CopyExpiry, "blocked", false},
		{"inspection", "DELETE FROM means WHERE status = 'suspended'", api.CopyMissing, "suspended", false},
		{"inspection", "UPDATE means SET status = 'active' WHERE status = 'revoked'", api.CopyState, "revoked", false},
		{"inspection", "UPDATE means SET changed_at = changed_at + 1 WHERE status = 'suspended'", api.CopyAhead, "suspended", false},
		// What status knows may be a block or a revocation that the issuer has lost.
		{"status", "UPDATE cards SET state = 'blocked', version = 99" + licence, api.CopyAhead, "active", true},
		{"status", "UPDATE cards SET state = 'revoked'" + licence, api.CopyState, "active", true},
	} {
		s := mendable
		if c.refused {
			s = sandboxtest.New(t)
		}
		damage(t, s, c.compartment, c.statement)
		r := report(t, s)
		if r.Differences == 0 || r.Findings() != r.Differences || slices.ContainsFunc(r.Named, func(d api.CardDifference) bool {
			return d.Compartment != c.compartment || d.Kind != c.kind || d.Want != c.want
		}) {
			t.Fatalf("after %s: %+v", c.statement, r)
		}
		if len(logged(t, s, api.AuditFilter{Object: "card:" + string(r.Named[0].Card), Kind: api.KindDisruption})) == 0 {
			t.Errorf("after %s the card is not in the audit log", c.statement)
		}
		refusal, after := mend(t, s), report(t, s)
		if errors.Is(refusal, api.ErrNotAllowed) != c.refused || (after.Findings() > 0) != c.refused {
			t.Fatalf("mending %s: %v, then %+v", c.statement, refusal, after)
		}
	}
}

func TestMendingFreesAStuckRevocation(t *testing.T) {
	s := sandboxtest.New(t)
	card, err := store.Column[api.CardID](s.Home("issuer").Store().Row(t.Context(), "SELECT id FROM cards WHERE status = 'blocked'"))
	check(t, err)
	damage(t, s, "status", "DELETE FROM cards WHERE state = 'blocked'")
	s.Order(card, api.StepRevoke)
	if r := report(t, s); r.Underway != 1 || r.Findings() != 0 {
		t.Errorf("at first: %+v", r)
	}
	s.Advance(time.Hour)
	if r := report(t, s); r.Underway != 0 || r.Differences != 1 || r.Named[0].Card != card {
		t.Errorf("an hour later: %+v", r)
	}
	check(t, mend(t, s))
	s.Advance(time.Hour)
	s.RunJobs("issuer")
	if r := report(t, s); r.Findings() != 0 {
		t.Errorf("after mending: %+v", r)
	}
}

func TestAPassCountsStraysAndNamesNoOne(t *testing.T) {
	s := sandboxtest.New(t)
	cards := report(t, s).Cards
	var bsn polymorph.BSN
	for n := range api.MaxCompared + 1 { // never handed over, but they spread the others over two batches
		check(t, bsn.UnmarshalText([]byte([]string{"999990019", "999990020"}[n%2])))
		_, err := s.Issuer.Apply(t.Context(), "desk:test", issuer.Application{
			BSN: bsn, Means: api.MeansLicence, Check: issuer.IdentityCheck{Officer: "0042", Evidence: "passport"},
		})
		check(t, err)
	}
	damage(t, s, "issuer", "DELETE FROM cards WHERE status = 'blocked'")
	damage(t, s, "status", "UPDATE cards SET state = 'blocked' WHERE state = 'active'")
	r := report(t, s)
	if r.Cards != cards-1 || r.Strays != (api.CardCopies{Status: 1, Inspection: 1}) {
		t.Errorf("of %d cards: %+v", cards, r)
	}
	text, err := json.Marshal(r)
	check(t, err)
	for _, compartment := range []string{"status", "inspection"} {
		for name, content := range s.Files(compartment) {
			if bytes.Contains(content, []byte(r.Named[0].Card)) || bytes.Contains(content, []byte(bsn.Digits())) {
				t.Errorf("%s has a card id or a BSN", name)
			}
		}
	}
	if bytes.Contains(text, []byte(bsn.Digits())) {
		t.Error("the report has a BSN")
	}
}

func BenchmarkReconcile(b *testing.B) {
	s := sandboxtest.New(b)
	reconciler := s.Issuer.Reconciler(s.Status, s.Inspection)
	var cards int64
	for b.Loop() {
		batch, err := reconciler.Reconcile(b.Context(), api.ReconcileFrom{Begun: s.Now()})
		check(b, err)
		cards += batch.Cards
	}
	b.ReportMetric(b.Elapsed().Seconds()*1000/float64(cards), "ms/card")
}

func TestUpkeepInChromium(t *testing.T) {
	inChromium(t, func(t *testing.T, b station) {
		b.as(access.PrivacyOfficer, 0)
		b.Click("#menu-quality")
		damage(t, b.s, "status", "UPDATE cards SET state = 'active' WHERE state = 'revoked'")
		damage(t, b.s, "history", `INSERT INTO logins (pseudonym, minute_at, id, provider, provider_name, level, means, tag)
			VALUES ('p', 1719837000000, 'i', '1', 'n', 10, 'password', 't')`)
		card := report(t, b.s).Named[0].Card
		b.visit("/")
		b.Click("#notice-quality a")
		if !strings.Contains(b.Text("#cards"), string(card)) || !strings.Contains(b.Text("#history"), "2024-07-01") {
			t.Errorf("the page lacks a finding: %s", b.Text("main"))
		}
		b.Click("#menu-retention")
		if !strings.Contains(b.Text("#jobs"), "expire logins") || !strings.Contains(b.Text("#periods"), "100 da") {
			t.Errorf("the page lacks a job or a period: %s", b.Text("main"))
		}
	})
}
