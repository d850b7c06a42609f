package scheme_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/cli"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

func TestEachPeriodIsKeptAndTheLogStillVerifies(t *testing.T) {
	const day = 24 * time.Hour
	s := sandboxtest.New(t)
	ctx, start := t.Context(), s.Now()
	p, v := s.NewProvider(1, saml.V4), sandboxtest.NewVisitor(t)
	v.As("level=hoog; bsn=999990019")
	_, err := p.Finish(v, p.Start(v, sp.Request{}))
	xt.Check(t, err)
	p.Start(sandboxtest.NewVisitor(t), sp.Request{})
	xt.Check(t, s.Audit.Record(ctx, api.AuditEvent{ID: "first", Kind: api.KindUserAction, Application: "test", Action: api.ActionRead, Outcome: api.Success}))
	_, err = s.Home("eckid").Store().Exec(ctx, "INSERT INTO batches VALUES ('b', '00AA', $1, NULL, TRUE, FALSE)", start)
	xt.Check(t, err)

	expiry := start.AddDate(10, 0, 0)
	for _, c := range []struct {
		compartment, rows string
		until             time.Time
	}{
		{"gateway", "logins", start},
		{"registry", "letters", start.Add(42 * day)},
		{"eckid", "batches", start.Add(100 * day)},
		{"audit", "records WHERE id = 'first'", start.AddDate(0, 18, 0)},
		{"fraud", "events", start.AddDate(0, 18, 0)},
		{"inspection", "means WHERE status = 'revoked'", start.AddDate(0, 18, 0)},
		{"history", "logins", start.AddDate(5, 0, 0)},
		{"status", "cards", expiry.Add(100 * day)},
		{"issuer", "cards", expiry.AddDate(0, 18, 0)},
	} {
		if postgres.Everywhere() && (c.compartment == "audit" || c.compartment == "history") {
			c.until = store.MonthOf(c.until).AddDate(0, 1, 0) // whole partitions go
		}
		// The margin covers the ends of months. The clock goes back for the next case.
		for _, at := range []time.Time{c.until.Add(-5 * day), c.until.Add(2 * day)} {
			s.Advance(at.Sub(s.Now()))
			s.RunJobs(c.compartment)
			rows, err := store.Column[int](s.Home(c.compartment).Store().Row(ctx, "SELECT count(*) FROM "+c.rows))
			if xt.Check(t, err); (rows > 0) != at.Before(c.until) {
				t.Errorf("%s has %d of %s after %.0f days", c.compartment, rows, c.rows, at.Sub(start).Hours()/24)
			}
		}
		jobs, err := s.Home(c.compartment).Retention(ctx)
		xt.Check(t, err)
		tables := 0
		for _, j := range jobs {
			tables += len(j.Total)
		}
		if tables == 0 {
			t.Errorf("%s has no record of what it removed: %+v", c.compartment, jobs)
		}

		s.RunJobs("history")
		s.RunJobs("audit")
		var out bytes.Buffer
		if cli.Run(ctx, []string{"audit", "verify", "--read-only", "--dir", s.Dir}, nil, &out, &out) != 0 {
			t.Fatalf("after the period of %s: %s", c.compartment, &out)
		}
		if r, err := s.Office.Upkeep().Check(ctx, "test"); err != nil || !r.Complete() || r.Findings() > 0 {
			t.Fatalf("after the period of %s the report is %+v, %v", c.compartment, r, err)
		}
	}
}
