package scheme_test

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// New keys in the place of lost ones would silently give everyone another pseudonym.
func TestLostKeysAreNotMadeAnew(t *testing.T) {
	for _, lost := range []string{"keys/secrets/master-1.der", "activation/secrets/secrets.der"} {
		dir := sandboxtest.New(t).Dir
		xt.Check(t, os.Remove(filepath.Join(dir, lost)))
		_, err := scheme.Open(t.Context(), scheme.Config{Dir: dir, Log: slog.New(slog.DiscardHandler)})
		xt.WantError(t, err, "restore them from a backup")
	}
}

func TestAProviderWhoseKeysWereNotDeliveredIsNotRegistered(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	p := s.NewProvider(1, saml.V3)
	p.OIN, p.EntityID = sandboxtest.OIN(2), "https://provider2.test/"
	metadata, err := p.Metadata()
	xt.Check(t, err)
	full := errors.New("disk full")
	if _, err := s.AddProvider(ctx, api.Registration{Terms: p.Terms, Metadata: metadata}, func(api.Secret) error { return full }); !errors.Is(err, full) {
		t.Errorf("AddProvider: %v", err)
	}
	if _, err := s.FindProvider(ctx, p.EntityID); !errors.Is(err, api.ErrNotFound) {
		t.Errorf("at the gateway: %v", err)
	}
	if _, err := s.Keys.RecipientKeys(ctx, p.OIN); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("at the key authority: %v", err)
	}
}
