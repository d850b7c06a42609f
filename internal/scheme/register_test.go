package scheme_test

import (
	"io"
	"log/slog"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func TestTheRegisterHasEveryColumnAndNoOther(t *testing.T) {
	// Opened anew, so that the sandbox's own homes are not among them.
	s, err := scheme.Open(t.Context(), scheme.Config{Dir: sandboxtest.New(t).Dir, Log: slog.New(slog.DiscardHandler)})
	xt.Check(t, err)
	defer s.Close()
	periods, err := s.Periods()
	xt.Check(t, err)
	parts, err := privacy.Register(pages.Dutch, periods)
	xt.Check(t, err)

	described := map[string]bool{} // and whether a store has it
	for _, part := range parts {
		for _, table := range part.Tables {
			for _, field := range table.Fields {
				name := part.Name + ": " + table.Name + "." + field.Name
				if _, twice := described[name]; twice {
					t.Errorf("the register has %s twice", name)
				}
				described[name] = false
			}
		}
	}
	for _, h := range s.Homes() {
		if !slices.ContainsFunc(parts, func(p privacy.Part) bool { return p.Name == h.Name }) {
			t.Errorf("the register lacks the compartment %s", h.Name)
		}
		if h.Store() == nil {
			continue
		}
		tables, err := h.Store().Dump(t.Context(), io.Discard)
		xt.Check(t, err)
		for _, table := range tables {
			for _, column := range table.Columns {
				name := ": " + table.Name + "." + column
				if _, shared := described[privacy.EveryStore+name]; shared {
					described[privacy.EveryStore+name] = true
				} else if _, own := described[h.Name+name]; own {
					described[h.Name+name] = true
				} else {
					t.Errorf("%s%s is stored: describe it in internal/platform/privacy/register/parts/%[1]s.toml", h.Name, name)
				}
			}
		}
	}
	for name, exists := range described {
		if !exists {
			t.Errorf("the register has %s, which no store has", name)
		}
	}
}
