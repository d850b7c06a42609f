package scheme_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
	"github.com/sluier-eid/sluier/polymorph"
)

var historyRows = flag.Int("history-rows", 50_000, "the smaller history in BenchmarkHistoryAtScale; the other is ten times that")

// 1.25 billion rows of 18 million people are 69 each: about two a month for three years.
const (
	scaleMonths   = 36
	rowsPerMonth  = 2
	measuredUsers = 500
)

type filledScheme struct {
	*sandboxtest.Sandbox
	provider        *sandboxtest.Provider
	subjects        []*polymorph.Message
	lookups, logins []time.Duration
}

// BenchmarkHistoryAtScale turns to the two sizes alternately, so that whatever
// else the machine does weighs on both alike. It reports medians.
func BenchmarkHistoryAtScale(b *testing.B) {
	var people []polymorph.BSN
	for n := 900_000_000; len(people) < measuredUsers; n++ {
		if bsn, err := polymorph.ParseBSN(fmt.Sprint(n)); err == nil {
			people = append(people, bsn)
		}
	}
	sizes := map[string]*filledScheme{"small": fillHistory(b, *historyRows, people), "large": fillHistory(b, 10**historyRows, people)}
	admin, err := pgx.Connect(b.Context(), postgres.Shared(b).URL())
	xt.Check(b, err)
	defer admin.Close(b.Context())
	for _, statement := range []string{"VACUUM ANALYZE", "ALTER SYSTEM SET fsync = on", "SELECT pg_reload_conf()", "CHECKPOINT"} {
		_, err := admin.Exec(b.Context(), statement)
		xt.Check(b, err)
	}

	for i := 0; b.Loop(); i++ {
		for _, s := range sizes {
			start := time.Now()
			uses, err := s.History.List(b.Context(), api.HistoryQuery{Subject: s.subjects[i%len(people)]})
			if s.lookups = append(s.lookups, time.Since(start)); err != nil || len(uses) < scaleMonths*rowsPerMonth {
				b.Fatal(len(uses), err)
			}
			start = time.Now()
			_, err = s.provider.LogIn("bsn="+people[(i+len(people)/2)%len(people)].Digits(), sp.Request{})
			s.logins = append(s.logins, time.Since(start))
			xt.Check(b, err)
		}
	}
	for size, s := range sizes {
		for what, times := range map[string][]time.Duration{"lookup": s.lookups, "login": s.logins} {
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2].Seconds()*1000, size+"-"+what+"-ms")
		}
	}
}

// fillHistory has the server make the rows, with tags that are only the right size.
func fillHistory(b *testing.B, rows int, people []polymorph.BSN) *filledScheme {
	ctx, s := b.Context(), &filledScheme{Sandbox: sandboxtest.NewOnPostgres(b)}
	s.provider = s.NewProvider(1, saml.V4, receives(api.EncryptedPseudonym))
	db := s.Home("history").Store()
	run := func(statement string, args ...any) {
		xt.Check(b, db.Write(ctx, func(tx *store.Tx) error {
			if err := tx.Patient(ctx); err != nil {
				return err
			}
			_, err := tx.Exec(ctx, statement, args...)
			return err
		}))
	}
	run("CREATE TEMPORARY TABLE people (pseudonym BYTEA)")
	for _, bsn := range people {
		dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.HistoryParty.OIN})
		xt.Check(b, err)
		pseudonym, err := api.OpenSubject(s.Ring("history"), dep)
		xt.Check(b, err)
		s.subjects = append(s.subjects, dep)
		run("INSERT INTO people VALUES ($1)", pseudonym)
	}
	run(`INSERT INTO people SELECT substr(real, 1, 1) || substr(sha512(int8send(n)) || sha512(int8send(-n)), 2, length(real) - 1)
		FROM generate_series(1, $1) n, (SELECT pseudonym AS real FROM people LIMIT 1) example`, rows/(scaleMonths*rowsPerMonth)+1-len(people))
	for age := range scaleMonths {
		month := store.MonthOf(s.Now()).AddDate(0, -age, 0)
		xt.Check(b, db.Monthly("logins").Prepare(ctx, month))
		run(`INSERT INTO logins (pseudonym, minute_at, id, provider, provider_name, level, means, tag)
			SELECT pseudonym, $1 + 60000 * floor(random() * 28 * 24 * 60)::bigint AS minute, substr(sha256(pseudonym || int8send(n)), 1, 12),
				$2, 'Gemeente Voorbeeld', $3, $4, substr(sha256(pseudonym), 1, 16)
			FROM people, generate_series(1, $5) n ORDER BY minute`, month, s.provider.OIN, s.provider.Level, api.MeansPassword, rowsPerMonth)
	}
	var stored, size int64
	xt.Check(b, db.Row(ctx, `SELECT (SELECT sum(pg_total_relation_size(inhrelid)) FROM pg_inherits WHERE inhparent = 'logins'::regclass)`).Scan(&size))
	xt.Check(b, db.Returning(ctx, "SELECT count(*) * $1 FROM people", scaleMonths*rowsPerMonth).Scan(&stored))
	b.Logf("%d rows of %d bytes, indexes included", stored, size/stored)
	return s
}
