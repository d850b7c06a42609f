//go:build linux

package apart

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"maps"
	"net/http"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

// methods returns the compartment of each method, by its name on the wire.
func (c *cluster) methods() map[string]string {
	hosts := map[string]string{}
	for service := range reflect.TypeFor[wire.Services]().Fields() {
		for method := range service.Type.Methods() {
			if host := strings.ToLower(service.Tag.Get("at")); c.machines[host] != nil {
				hosts[service.Name+"."+method.Name] = host
			}
		}
	}
	for _, host := range c.Here {
		hosts["Retention."+string(host)] = string(host)
	}
	return hosts
}

var grantRow = regexp.MustCompile("(?m)^\\| (all|`[^|]*) \\| (`[^|]*) \\|")

// promised reports whether the manual says that a compartment may call a method.
func promised(manual, caller, method string) bool {
	for _, row := range grantRow.FindAllStringSubmatch(manual, -1) {
		if row[1] != "all" && !strings.Contains(row[1], "`"+caller+"`") {
			continue
		}
		for _, pattern := range quoted.FindAllStringSubmatch(row[2], -1) {
			if matches, _ := path.Match(pattern[1], method); matches {
				return true
			}
		}
	}
	return false
}

// tryEveryCall sends a message that no method can read, so that a call that
// passes the table stops just after it.
func (c *cluster) tryEveryCall(t *testing.T) {
	began, table, methods := time.Now(), manual(t, "calls.md"), c.methods()
	certificates := map[string]string{
		"an administrator": filepath.Join(c.Dir, "administrators", "1.pem"),
		"the back channel": filepath.Join(c.Dir, "gateway", "secrets", "server.pem"),
	}
	for _, name := range c.Here {
		certificates[string(name)] = filepath.Join(c.Dir, string(name), "secrets", "calls.pem")
	}
	want := map[string]int{}
	var group errgroup.Group
	group.SetLimit(8)
	for caller, file := range certificates {
		clients, actor := c.clientsWith(t, file), "compartment:"+caller
		if c.machines[caller] == nil {
			actor = "compartment:unknown"
		}
		for method, host := range methods {
			status := http.StatusBadRequest
			if c.machines[caller] == nil || !promised(table, caller, method) {
				status = http.StatusForbidden
				want[actor+" call:"+method]++
			}
			group.Go(func() error {
				response, err := clients[host].Post("https://"+c.machines[host].settings.Calls.Listen+"/v1/"+method, "application/json", strings.NewReader("{"))
				if err != nil {
					return err
				}
				defer response.Body.Close()
				if response.StatusCode != status {
					t.Errorf("%s calls %s: status %d, and by the manual %d", caller, method, response.StatusCode, status)
				}
				_, err = io.Copy(io.Discard, response.Body)
				return err
			})
		}
	}
	xt.Check(t, group.Wait())

	records, err := c.audited(t.Context(), api.AuditFilter{Kind: api.KindIncident, Action: api.ActionRead, From: began.Truncate(time.Second)})
	xt.Check(t, err)
	got := map[string]int{}
	for _, r := range records {
		got[r.Actor+" "+r.Object]++
	}
	if !maps.Equal(got, want) {
		t.Errorf("the audit log has %d kinds of refused call, want %d", len(got), len(want))
	}
	t.Logf("%d certificates on %d methods: %d refused", len(certificates), len(methods), len(records))
}

func (c *cluster) clientsWith(t *testing.T, file string) map[string]*http.Client {
	own, err := tls.LoadX509KeyPair(file, file)
	xt.Check(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(c.authority(t))
	clients := map[string]*http.Client{}
	for _, host := range c.Here {
		config := &tls.Config{Certificates: []tls.Certificate{own}, RootCAs: roots, ServerName: host.Host(), MinVersion: tls.VersionTLS13}
		clients[string(host)] = &http.Client{Transport: &http.Transport{TLSClientConfig: config, MaxConnsPerHost: 1}}
		t.Cleanup(clients[string(host)].CloseIdleConnections)
	}
	return clients
}
