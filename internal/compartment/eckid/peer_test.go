package eckid_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

func TestZeep(t *testing.T) {
	testpeer.File(t, "/usr/lib/python3/dist-packages/zeep")
	xmllint := testpeer.Program(t, "xmllint")
	for _, test := range []struct {
		name        string
		environment api.EckEnvironment
		wsdl        func(*testing.T, *eckidtest.Server) string
	}{
		{"Kennisnet's WSDL", api.EckInQualification, func(t *testing.T, _ *eckidtest.Server) string { return testpeer.Vectors(t, "eckid/eckid.wsdl") }},
		{"our WSDL", api.EckInSandbox, func(_ *testing.T, s *eckidtest.Server) string { return s.URL + "?wsdl" }},
	} {
		t.Run(test.name, func(t *testing.T) {
			s, _ := start(t, eckid.Config{Environment: test.environment, RetrievalInterval: 1})
			pem := append(s.Supplier.CertificatePEM(), ok(s.Supplier.KeyPEM())...)
			expect(t, "write", os.WriteFile(filepath.Join(s.Dir, "client.pem"), pem, 0o600), nil)
			run(t, "/usr/bin/python3", "testdata/zeep_client.py", test.wsdl(t, s), s.URL, s.Dir)

			answers := ok(filepath.Glob(filepath.Join(s.Dir, "answer-*.xml")))
			if len(answers) < 9 {
				t.Fatalf("%d answers to validate", len(answers))
			}
			run(t, xmllint, append([]string{"--noout", "--nonet", "--schema", filepath.Join(s.Dir, "schema.xsd")}, answers...)...)

			report := ok(s.Qualification(t.Context(), eckidtest.Supplier))
			for _, c := range report.Cases {
				if c.Exercised.IsZero() {
					t.Errorf("the report misses %+v", c)
				}
			}
			if report.Passed != (test.environment == api.EckInQualification) {
				t.Errorf("passed is %t", report.Passed)
			}
		})
	}
}

func run(t *testing.T, program string, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
}
