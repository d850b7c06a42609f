//go:build linux

package apart

import (
	"context"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
)

func TestCompartmentsApart(t *testing.T) {
	c := newCluster(t)
	password, card, revoked := c.enrol(t, sandbox.Citizens[0], false), c.enrol(t, sandbox.Citizens[1], true), c.enrol(t, sandbox.Citizens[2], true)
	c.startAll(t)
	p := c.addProvider(t)

	p.wantLogin(t, password, assurance.Basis)
	p.wantLogin(t, card, assurance.Hoog)
	p.wantLogin(t, revoked, assurance.Hoog)
	run(t, "issuer", "revoke", "--dir", c.machines["issuer"].dir, string(revoked.card))

	t.Run("the proxy finds every page and its style", func(t *testing.T) { c.wantStyledPages(t) })
	t.Run("nothing of the sandbox is there", func(t *testing.T) { c.wantNoSandbox(t, p) })
	t.Run("the portal gathers a download", func(t *testing.T) { c.wantDownload(t, password) })
	t.Run("the office sees the others", func(t *testing.T) {
		c.wantAdministratorIn(t)
		run(t, "privacy", "check", "--dir", c.machines["office"].dir)
	})
	t.Run("a citizen applies", func(t *testing.T) { c.wantApplication(t, sandbox.Citizens[3]) })
	t.Run("a citizen uses the portal", func(t *testing.T) { c.wantPortal(t, password) })
	t.Run("every certificate on every method", func(t *testing.T) { c.tryEveryCall(t) })
	c.renewUnderLoad(t, p, password, card)
	c.killEachUnderLoad(t, p, password, card, revoked)

	for _, name := range c.names() {
		m := c.machines[name]
		xt.Check(t, m.cmd.Process.Signal(syscall.SIGTERM))
		if err := m.cmd.Wait(); err != nil {
			t.Errorf("%s did not end cleanly: %v", name, err)
		}
		for _, who := range []citizen{password, card, revoked} {
			if log := m.log(); strings.Contains(log, who.BSN.Digits()) || strings.Contains(log, who.Password) || strings.Contains(log, who.Username) {
				t.Errorf("the log of %s names %s", name, who.Name)
			}
		}
	}
	run(t, "audit", "verify", "--dir", c.machines["audit"].dir)
}

var staticFile = regexp.MustCompile(`"(/static/[^"]+)"`)

func (c *cluster) wantStyledPages(t *testing.T) {
	b := browser.New(nil)
	get := func(path string) []byte {
		page, err := b.Get(t.Context(), c.URL+path)
		if err != nil || page.Status != http.StatusOK {
			t.Fatalf("%s: %+v, %v", path, page, err)
		}
		return page.Body
	}
	for _, path := range []string{"/accounts/apply", "/eid/test", "/card", "/card/activate", "/portal/"} {
		files := staticFile.FindAllSubmatch(get(path), -1)
		if len(files) == 0 {
			t.Errorf("%s has no style", path)
		}
		for _, file := range files {
			get(string(file[1]))
		}
	}
}

func (c *cluster) wantNoSandbox(t *testing.T, p *provider) {
	b := browser.New(nil)
	b.StopAt = func(next *url.URL) bool { return next.Hostname() != "127.0.0.1" }
	b.Header.Set(sandbox.LoginHeader, "bsn=999990019; level=hoog")
	address, _, err := p.request()
	xt.Check(t, err)
	if page, err := b.Get(t.Context(), address); err != nil || page.Location != nil || len(page.Forms()) == 0 {
		t.Errorf("the login header did more than show the choice of means: %v", err)
	}
	for _, path := range []string{"/sandbox/inbox", "/sandbox/phone", "/office/login"} {
		if page, err := b.Get(t.Context(), c.URL+path); err != nil || page.Status != http.StatusNotFound {
			t.Errorf("%s is served: %v", path, err)
		}
	}
}

func (c *cluster) audited(ctx context.Context, filter api.AuditFilter) (records []api.AuditRecord, err error) {
	search := api.AuditSearch{Reader: api.AuditUser{Actor: "staff:test"}, Filter: filter, Limit: 1000}
	for {
		page, err := c.Audit.Search(ctx, search)
		if records, search.After = append(records, page.Records...), page.Next; err != nil || page.Next == "" {
			return records, err
		}
	}
}
