// Package sluiertest runs a Sluier sandbox inside a Go test:
//
//	idp := sluiertest.Start(t)
//	keys, err := idp.Register(sluiertest.Provider{Metadata: metadata})
//	response, err := idp.Browser(sluiertest.Login{Level: "hoog"}).Get(loginURL)
//
// Point the application under test at [Sandbox.SAML3Metadata],
// [Sandbox.SAML4Metadata] or [Sandbox.OIDCIssuer]. A sandbox listens on free
// ports of 127.0.0.1 and is safe for concurrent use, so parallel tests can
// share one from [Open].
package sluiertest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Sandbox is a whole scheme, with fictional citizens.
type Sandbox struct {
	URL           string // of its pages
	SAML3Metadata string // a URL, for DigiD SAML 3.x
	SAML4Metadata string // a URL, for eID SAML 4.x
	OIDCIssuer    string
	// CACert is a PEM file with the authority of the back channel's certificate.
	CACert string
	// Dir is its folder, for the --dir of a sluier command.
	Dir string

	inner *sandbox.Sandbox
	close func() error
}

// Start starts a sandbox that ends with the test. If the test fails, it logs
// why the sandbox refused any messages.
func Start(t testing.TB) *Sandbox {
	t.Helper()
	s, err := open(slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError})))
	if err != nil {
		t.Fatalf("sluiertest: %v", err)
	}
	t.Cleanup(func() {
		for _, m := range slices.Backward(s.inner.Inspector.Messages()) {
			if m.Refusal != "" && t.Failed() {
				t.Logf("sluiertest: refused the %s of %q: %s", m.Kind, m.Party, m.Refusal)
			}
		}
		if err := s.Close(); err != nil {
			t.Errorf("sluiertest: %v", err)
		}
	})
	return s
}

// Open starts a sandbox that runs until it is closed, as in a TestMain.
func Open() (*Sandbox, error) {
	return open(slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError})))
}

func open(log *slog.Logger) (*Sandbox, error) {
	dir, err := os.MkdirTemp("", "sluiertest")
	if err != nil {
		return nil, err
	}
	b, err := sandbox.Open(context.Background(), sandbox.Config{Dir: dir, Log: log})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	stop, err := b.Start()
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	m := b.Manifest
	return &Sandbox{
		URL: m.URL, SAML3Metadata: m.SAML3Metadata, SAML4Metadata: m.SAML4Metadata, OIDCIssuer: m.OIDCIssuer, CACert: m.CACert, Dir: b.Dir,
		inner: b, close: sync.OnceValue(func() error { return errors.Join(stop(), os.RemoveAll(dir)) }),
	}, nil
}

// Close stops the sandbox and removes its files.
func (s *Sandbox) Close() error { return s.close() }

// A Provider is an application that logs citizens in. Only Metadata is needed.
type Provider struct {
	// Metadata is SAML metadata in XML, or OpenID Connect client metadata in
	// JSON. A client_secret in it is allowed.
	Metadata []byte
	Name     string // as citizens see it
	// OIN is the organisation's number, on which its pseudonyms depend. It
	// must be the one in a 4.x entity ID. The default is 00000099000000001000.
	OIN string
	// Identifier is what it receives: "legacy-bsn" (the default), "bsn" or "pseudonym".
	Identifier string
	// Level is its minimum: "basis" (the default), "midden", "substantieel" or "hoog".
	Level string
}

// Register admits a provider, in the place of one with the same entity ID or
// client ID. It returns the provider's key files, for [polymorph.ParseKeyRing].
func (s *Sandbox) Register(p Provider) (keys []byte, err error) {
	r := api.Registration{Replace: true, Terms: api.Terms{Name: cmp.Or(p.Name, "Test provider"), Identifier: api.Identifier(p.Identifier)}}
	var metadataErr, oinErr error
	r.Metadata, metadataErr = text.Decode(p.Metadata)
	r.OIN, oinErr = polymorph.ParseOIN(cmp.Or(p.OIN, sandbox.UsualOIN))
	if err = errors.Join(metadataErr, oinErr, r.Level.UnmarshalText([]byte(p.Level))); err == nil {
		_, keys, err = s.inner.Register(context.Background(), r)
	}
	if err != nil {
		return nil, fmt.Errorf("sluiertest: register the provider: %w", err)
	}
	return keys, nil
}
