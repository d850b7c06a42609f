package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestRegistry(t *testing.T) { runScripts(t, "registry") }

func TestRegistryExportBesideARunningSandbox(t *testing.T) {
	s, out := sandboxtest.New(t), t.TempDir()
	err := s.Registry.SendLetter(t.Context(), api.Letter{
		ID: "1", To: api.Person{BSN: sandbox.Citizens[0].BSN}, Language: pages.Dutch, Subject: "Proef", Paragraphs: []string{"Tekst."},
	})
	if err != nil {
		t.Fatal(err)
	}
	folder := filepath.Join(out, "letters-000001")
	for _, want := range []string{folder + "\t", "No letters are waiting."} {
		var output strings.Builder
		status := Run(t.Context(), []string{"registry", "export", "--dir", s.Dir, out}, nil, &output, &output)
		if status != 0 || !strings.Contains(output.String(), want) {
			t.Fatalf("status %d: %s", status, &output)
		}
	}
	if _, err := os.Stat(filepath.Join(folder, "L00000001.pdf")); err != nil {
		t.Error(err)
	}
}
