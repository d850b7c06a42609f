package fraud_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestRules(t *testing.T) {
	s := sandboxtest.New(t)
	three := fraud.Rule{Threshold: 3, Window: time.Hour}
	config := fraud.Config{ManyAccounts: three, Guessing: three, RecoveryBurst: three, SharedNetworks: []string{"203.0.113.0/24"}}
	kinds := map[byte]api.FraudEventKind{'L': api.FraudLogin, 'R': api.FraudRecovery, 'X': api.FraudRevokedCard, 'I': api.FraudInactiveCard}
	// In a story, a letter is a kind of event and a digit its citizen or account.
	// G is a guess, +40m a wait, @ an address, and ! follows the event that must alert.
	for name, c := range map[string]struct {
		story string
		rule  api.FraudRule
	}{
		"many accounts":             {"L0 L1 L2! L3 L4", api.RuleManyAccounts},
		"one account, many times":   {"L0 L0 L0 L1 L1", ""},
		"many addresses":            {"L0 L1 @" + there + " L2 L3", ""},
		"the window slides":         {"L0 +40m L1 +40m L2 +10m L3!", api.RuleManyAccounts},
		"again in the next window":  {"L0 L1 L2! +50m L0 L1 L2 +10m L3!", api.RuleManyAccounts},
		"a shared network":          {"@203.0.113.5 L0 L1 L2 @::ffff:203.0.113.6 L0 L1 L2", ""},
		"guessing from there":       {"@203.0.113.5 G0 G1 G2!", api.RuleGuessing},
		"a forgotten password":      {"G0 G0 G0 G0", ""},
		"one IPv6 subnet":           {"@2001:db8::1 G0 @2001:db8::2 G1 @2001:db8:0:1::3 G2 @2001:db8::4 G3!", api.RuleGuessing},
		"IPv4 in IPv6":              {"G0 G1 @::ffff:" + here + " G2!", api.RuleGuessing},
		"a revoked card":            {"I0 X0! X0 X1! +1h X0!", api.RuleRevokedCard},
		"a burst after recovery":    {"L0 L0 R0 L0 L0 @" + there + " L0! L0", api.RuleRecoveryBurst},
		"too long after recovery":   {"R0 +50m L0 L0 +10m L0 L0 L0", ""},
		"someone else's recovery":   {"R1 L0 L0 L0", ""},
		"an earlier recovery's use": {"R0 +50m L0 L0 +20m R0 L0 L0", ""},
	} {
		t.Run(name, func(t *testing.T) {
			w, address, want := newWorld(t, s, config), here, 0
			for word := range strings.FieldsSeq(c.story) {
				switch word[0] {
				case '+':
					w.clock.Advance(must(time.ParseDuration(word)))
				case '@':
					address = word[1:]
				case 'G':
					w.report(guess(word[:2], address))
				default:
					w.report(w.by(int(word[1]-'0'), kinds[word[0]], address))
				}
				if strings.HasSuffix(word, "!") {
					want++
				}
				if alerts := w.alerts(); len(alerts) != want || want > 0 && alerts[0].Rule != c.rule {
					t.Fatalf("after %s: %+v, want %d of %s", word, alerts, want, c.rule)
				}
			}
			w.clock.Advance(time.Hour)
			expect(t, "jobs", w.home.RunOnce(t.Context()), nil)
			if left := w.count("sightings") + w.count("outbox"); left != 0 {
				t.Errorf("%d rows outlive the window", left)
			}
		})
	}
}

func TestReplicasRaiseOneAlert(t *testing.T) {
	w := newWorld(t, sandboxtest.New(t), fraud.Config{})
	other, _, err := w.replica(fraud.Config{})
	expect(t, "replica", err, nil)
	var reports sync.WaitGroup
	for i := range 60 {
		reports.Go(func() {
			if err := []*fraud.Log{w.Log, other}[i%2].Report(t.Context(), guess(fmt.Sprint(i), here)); err != nil {
				t.Error(err)
			}
		})
	}
	reports.Wait()
	if alerts := w.alerts(); len(alerts) != 1 {
		t.Errorf("%d alerts", len(alerts))
	}
}

func TestTheCitizenSeesWhatIsRemarkable(t *testing.T) {
	w := newWorld(t, sandboxtest.New(t), fraud.Config{ManyAccounts: fraud.Rule{Threshold: 1}, RecoveryBurst: fraud.Rule{Threshold: 1, Off: true}})
	w.report(w.by(1, api.FraudRecovery, here), w.by(1, api.FraudLogin, here), w.by(0, api.FraudRevokedCard, here))
	expect(t, "jobs", w.home.RunOnce(t.Context()), nil)
	for citizen, want := range [][]api.Notice{{{Rule: api.RuleRevokedCard, Means: api.MeansLicence, Hour: w.clock.Now().Truncate(time.Hour)}}, nil} {
		if got := must(w.scheme.Inspection.Notices(t.Context(), w.dep(citizen, api.InspectionParty))); !slices.Equal(got, want) {
			t.Errorf("citizen %d sees %v, want %v", citizen, got, want)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	w := newWorld(t, sandboxtest.New(t), fraud.Config{})
	for want, config := range map[string]fraud.Config{
		"guessing":        {Guessing: fraud.Rule{Threshold: 1001}},
		"revoked-card":    {RevokedCard: fraud.Rule{Window: -time.Hour}},
		"shared_networks": {SharedNetworks: []string{"library"}},
		"mail_to":         {MailTo: []string{"a@example.org\r\nBcc: b@example.org"}},
		"mails_per_hour":  {MailsPerHour: -1},
		"webhook.url":     {Webhook: fraud.Webhook{URL: "http://siem.example/", Secret: hookSecret}},
		"webhook.secret":  {Webhook: fraud.Webhook{URL: "https://siem.example/", Secret: "c2hvcnQ="}},
	} {
		if _, _, err := w.replica(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

// BenchmarkReport reports logins, eight at a time, into logs of two sizes whose
// events all come from the same address.
func BenchmarkReport(b *testing.B) {
	s, off := sandboxtest.New(b), fraud.Rule{Off: true}
	for _, c := range []struct {
		name   string
		config fraud.Config
		events int
	}{
		{"no-rules", fraud.Config{ManyAccounts: off, RecoveryBurst: off}, 1},
		{"rules", fraud.Config{}, 1},
		{"rules-at-a-million", fraud.Config{}, 1_000_000},
	} {
		w := newWorld(b, s, c.config)
		login := w.by(0, api.FraudLogin, here)
		w.report(login)
		must(w.home.Store().Exec(b.Context(), `
			WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
			INSERT INTO events (id, happened_at, kind, means, level, pseudonym, address_tag)
			SELECT CAST(i AS TEXT), happened_at, kind, means, level, pseudonym, address_tag FROM n, (SELECT * FROM events LIMIT 1) AS first`, c.events))
		b.Run(c.name, func(b *testing.B) {
			b.SetParallelism(4)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					if err := w.Report(b.Context(), login); err != nil {
						b.Error(err)
					}
				}
			})
		})
	}
}
