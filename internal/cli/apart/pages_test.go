//go:build linux

package apart

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func (c *cluster) wantAdministratorIn(t *testing.T) {
	file := filepath.Join(c.Dir, scheme.AdministratorsFolder, "1.pem")
	own, err := tls.LoadX509KeyPair(file, file)
	xt.Check(t, err)
	transport := pki.Client(c.authority(t)).Transport.(*http.Transport)
	transport.TLSClientConfig.Certificates = []tls.Certificate{own}
	defer transport.CloseIdleConnections()
	b := browser.New(transport)
	page, err := b.Get(t.Context(), "https://"+c.machines["office"].settings.Backchannel.Listen+"/office/")
	xt.Check(t, err)
	page, err = b.Submit(t.Context(), page, url.Values{"certificate": {fmt.Sprint(roster.Describe(own.Leaf).Fingerprint)}})
	xt.Check(t, err)
	if page.Status != http.StatusOK || page.URL.Path != "/office/" {
		t.Errorf("status %d at %s: %s", page.Status, page.URL.Path, page.Main())
	}
}

func (c *cluster) wantApplication(t *testing.T, who sandbox.Citizen) {
	const password = "zeven groene fietsen, 1 brug"
	c.register(t, who)
	v := sandboxtest.NewVisitor(t).Go(c.URL+"/accounts/apply").
		Submit("bsn", who.BSN.Digits(), "born", who.Born, "postcode", who.Postcode, "house-number", strconv.Itoa(who.HouseNumber), "wish", who.Username).
		Submit("new-password", password, "repeat-password", password)
	if v.Status != http.StatusOK {
		t.Errorf("status %d: %s", v.Status, v.Main())
	}
}

func (c *cluster) wantPortal(t *testing.T, who citizen) {
	v := sandboxtest.NewVisitor(t).Go(c.URL + "/portal/login").LogIn(who.Citizen)
	for page, words := range map[string]string{"history": "Testdienst", "means": "assword", "account": "Always two factors", "mandates": "andate"} {
		if v.Go(c.URL + "/portal/" + page); v.Status != http.StatusOK || !strings.HasPrefix(v.URL.Path, "/portal/") || !strings.Contains(v.Main(), words) {
			t.Errorf("%s: status %d: %s", page, v.Status, v.Main())
		}
	}
}
