package scheme_test

import (
	"bytes"
	"flag"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

var storeAs = flag.String("store-as", "", "keep the scheme that TestStoredSchemesOpen makes in this file")

// The stored schemes are sandboxes, so their keys protect nothing.
var testPassphrase = []byte("only fictional citizens")

func backUp(t *testing.T, s *sandboxtest.Sandbox) []byte {
	var file bytes.Buffer
	_, err := s.Backup(t.Context(), &file, backup.Order{Passphrase: testPassphrase, Work: 1})
	xt.Check(t, err)
	return file.Bytes()
}

// A backup holds the migrations of its day, so restoring one gives the stores
// as that version left them, and opening those migrates them.
func TestStoredSchemesOpen(t *testing.T) {
	s, anna := sandboxtest.New(t), sandbox.Citizens[0]
	_, err := s.NewProvider(1, saml.V4).LogIn("bsn="+anna.BSN.Digits(), sp.Request{})
	xt.Check(t, err)
	s.Order(s.Cards(anna)[0].ID, api.StepRevoke)
	stored := map[string][]byte{"this version": backUp(t, s)}
	if *storeAs != "" {
		xt.Check(t, os.WriteFile(*storeAs, stored["this version"], 0o644))
	}
	paths, err := filepath.Glob(filepath.Join("testdata", "stored", "*.backup"))
	xt.Check(t, err)
	for _, path := range paths {
		stored[filepath.Base(path)], err = os.ReadFile(path)
		xt.Check(t, err)
	}
	for name, file := range stored {
		t.Run(name, func(t *testing.T) { checkStored(t, file) })
	}
}

func checkStored(t *testing.T, file []byte) {
	ctx, dir, anna := t.Context(), t.TempDir(), sandbox.Citizens[0]
	result, err := scheme.Restore(ctx, bytes.NewReader(file), backup.Return{Dir: dir, Passphrase: testPassphrase}, time.Now())
	xt.Check(t, err)
	s, err := scheme.Open(ctx, scheme.Config{
		Dir: dir, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
		Now: func() time.Time { return result.Manifest.Taken.Add(time.Minute) }, // so that nothing has expired
	})
	xt.Check(t, err)
	defer s.Close()

	// Finding these takes the same pseudonyms, and so the same keys.
	if uses := historyOf(t, s, anna.BSN); len(uses) == 0 || uses[0].Provider != sandboxtest.OIN(1) {
		t.Errorf("history has %v", uses)
	}
	if cards, err := s.Issuer.FindCards(ctx, api.CardSearch{Actor: "desk:test", BSN: anna.BSN}); err != nil || len(cards) == 0 || cards[0].State() != api.CardRevoked {
		t.Errorf("the revoked card: %v, %v", cards, err)
	}
	if _, err := s.FindProvider(ctx, "Testdienst 1"); err != nil {
		t.Error(err)
	}
	// A job reads its compartment's tables as this version expects them.
	for _, h := range s.Homes() {
		if err := h.RunOnce(ctx); err != nil {
			t.Errorf("%s: %v", h.Name, err)
		}
	}
	wantSoundLog(t, s)
}
