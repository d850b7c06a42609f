//go:build linux

package apart

import (
	"bytes"
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// wantDownload has the portal resolve over mutual TLS, and then call every peer that it reads from.
func (c *cluster) wantDownload(t *testing.T, who citizen) {
	v := sandboxtest.NewVisitor(t).Go(c.URL + "/portal/login").LogIn(who.Citizen)
	v.Go(c.URL+"/portal/account").Submit("download", "1")
	for _, want := range []string{who.Name, who.Username, "Testdienst"} {
		if !bytes.Contains(v.Body, []byte(want)) {
			t.Errorf("the download, with status %d, lacks %q", v.Status, want)
		}
	}
}
