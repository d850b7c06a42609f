package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// unregistered returns a provider that the sandbox does not know, and a file with its metadata.
func unregistered(t *testing.T, s *sandboxtest.Sandbox) (*sandboxtest.Provider, string) {
	p := s.NewProvider(1, saml.V4)
	registered, err := s.FindProvider(t.Context(), p.Name)
	xt.Check(t, err)
	xt.Check(t, s.RemoveProvider(t.Context(), registered))

	metadata, err := p.Metadata()
	xt.Check(t, err)
	// As a redirect in PowerShell saves it.
	metadata, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(append(metadata, "\r\n"...))
	xt.Check(t, err)
	file := filepath.Join(t.TempDir(), "metadata.xml")
	xt.Check(t, os.WriteFile(file, metadata, 0o600))
	return p, file
}

func TestProviderCommands(t *testing.T) {
	s := sandboxtest.New(t)
	p, metadata := unregistered(t, s)
	runScripts(t, "provider", "DIR="+s.Dir, "METADATA="+metadata, "OIN="+p.OIN.String())
}

func TestAProviderAddedWhileRunningDecryptsItsLogin(t *testing.T) {
	s := sandboxtest.New(t)
	p, metadata := unregistered(t, s)
	keys := filepath.Join(t.TempDir(), "new", "keys")
	sluier := func(args ...string) string {
		var stdout, stderr bytes.Buffer
		if status := Run(t.Context(), args, strings.NewReader(""), &stdout, &stderr); status != 0 {
			t.Fatalf("%s: status %d: %s", args[0], status, &stderr)
		}
		return stdout.String()
	}
	sluier("provider", "add", "--dir", s.Dir, "--oin", p.OIN.String(), "--name", "Test", "--metadata", metadata, "--out", keys, "--identifier", "bsn")
	login, err := p.LogIn("bsn=063138219", sp.Request{})
	xt.Check(t, err)
	if got := sluier("decrypt", "--keys", keys, string(login.ActingSubject[0].Value)); got != "063138219\n" {
		t.Errorf("decrypted %q", got)
	}
	sluier("audit", "verify", "--dir", s.Dir)
}
