package scheme_test

import (
	"log/slog"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit/fallback"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func TestTheNumberServiceWhileTheAuditLogFails(t *testing.T) {
	for mode, want := range map[fallback.Mode]string{fallback.Stop: "", fallback.Spool: "supplier:00000099000000001000", fallback.Continue: "audit:gap"} {
		ctx, dir := t.Context(), t.TempDir()
		settings := scheme.Settings{URL: "http://127.0.0.1:1", BackchannelURL: "https://127.0.0.1:2", Test: true}
		settings.Compartments.EckID.WhenAuditFails.Mode = mode
		xt.Check(t, settings.Save(dir))
		open := func() *scheme.Scheme {
			s, err := scheme.Open(ctx, scheme.Config{Dir: dir, Log: slog.New(slog.DiscardHandler)})
			xt.Check(t, err)
			return s
		}

		s := open()
		xt.Check(t, s.Home("audit").Close())
		change := api.EckSupplierChange{Actor: "staff:test", Supplier: api.EckSupplier{OIN: "00000099000000001000", Name: "Test"}}
		if err := s.EckID.SetSupplier(ctx, change); (err != nil) != (mode == fallback.Stop) {
			t.Errorf("%s: %v", mode, err)
		}
		xt.Check(t, s.Close())
		if mode == fallback.Stop {
			continue
		}

		s = open()
		xt.Check(t, s.Home("eckid").RunOnce(ctx))
		records, err := s.Audit.Newest(ctx, 1)
		if err != nil || records[0].Object != want {
			t.Errorf("%s: once the log is back it has %+v, %v", mode, records, err)
		}
		xt.Check(t, s.Close())
	}
}
