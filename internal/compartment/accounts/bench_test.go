package accounts_test

import (
	"errors"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// The two usernames take turns, so that both meet the same load.
func BenchmarkWrongPassword(b *testing.B) {
	s := sandboxtest.New(b)
	spent := map[string]time.Duration{}
	for b.Loop() {
		s.Advance(day)
		for name, username := range map[string]string{"existing": finn.Username, "unknown": "nobody.test"} {
			start := time.Now()
			_, err := s.Accounts.CheckPassword(b.Context(), book.Credentials{Username: username, Password: "wrong"}, api.Visitor{})
			if spent[name] += time.Since(start); !errors.Is(err, refusal.WrongPassword) {
				b.Fatal(err)
			}
		}
	}
	for name, total := range spent {
		b.ReportMetric(total.Seconds()*1000/float64(b.N), "ms/"+name)
	}
}
