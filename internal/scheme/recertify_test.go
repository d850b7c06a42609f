package scheme_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/home"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func certifier(t *testing.T, dir string, now time.Time) *scheme.Certifier {
	t.Helper()
	c, err := scheme.NewCertifier(dir, home.At(dir, scheme.AuthorityFolder).Vault, now)
	xt.Check(t, err)
	return c
}

func TestTheAuthorityIsReplacedWhileCompartmentsCallEachOther(t *testing.T) {
	config := create(t, scheme.Plan{Compartments: []wire.Compartment{wire.Keys}})
	calls, back := freeAddress(t), freeAddress(t)
	audit, keys := scheme.SettingsFile(config.Dir, wire.Audit), scheme.SettingsFile(config.Dir, wire.Keys)
	rewrite(t, audit, `\[calls\]\nlisten = .*`, fmt.Sprintf("[calls]\nlisten = %q", calls))
	rewrite(t, audit, `\[backchannel\]\nlisten = .*`, fmt.Sprintf("[backchannel]\nlisten = %q", back))
	rewrite(t, keys, `\[calls\]\nlisten = .*`, "[calls]\nlisten = '127.0.0.1:0'")
	rewrite(t, keys, `^audit = .*`, fmt.Sprintf("audit = [%q]", calls))
	var processes []*scheme.Scheme
	for _, c := range []wire.Compartment{wire.Audit, wire.Keys} {
		config.Only = []wire.Compartment{c}
		processes = append(processes, running(t, config))
	}
	call := func() string {
		_, err := processes[1].Keys.TransformerKeys(t.Context()) // it is recorded first
		xt.Check(t, err)
		return "recorded"
	}
	trusted := func() []byte {
		text, err := os.ReadFile(filepath.Join(config.Dir, scheme.AuthorityFile))
		xt.Check(t, err)
		return text
	}
	vouches := func(authorities []byte) bool {
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(authorities)
		connection, err := tls.Dial("tcp", back, &tls.Config{RootCAs: roots})
		return err == nil && connection.Close() == nil
	}

	c, first := certifier(t, config.Dir, time.Now()), trusted()
	if err := c.Switch(); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("a switch before an announcement: %v", err)
	}
	var steps []func()
	for _, step := range []func() error{c.Renew, c.Announce, c.Announce, c.Switch, c.Switch, c.Retire} {
		// One process follows before the other.
		for i, p := range processes {
			steps = append(steps, func() {
				if i == 0 {
					xt.Check(t, step())
				}
				xt.Check(t, p.Homes()[0].RunOnce(t.Context()))
				if !vouches(trusted()) {
					t.Error("ca.pem does not vouch for the back channel")
				}
			})
		}
	}
	underLoad(t, []func() string{call, call}, steps...)
	if vouches(first) || bytes.Contains(trusted(), first) {
		t.Error("the first authority is still in use")
	}
}

func TestExpiredCertificatesAreRenewedByTheirOwnAuthority(t *testing.T) {
	plan := scheme.Plan{Compartments: []wire.Compartment{wire.Audit}}
	config, other, later := create(t, plan), create(t, plan), time.Now().AddDate(3, 0, 0)
	if _, err := scheme.NewCertifier(config.Dir, home.At(other.Dir, scheme.AuthorityFolder).Vault, later); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("with another scheme's authority: %v", err)
	}
	config.Now = func() time.Time { return later }
	xt.WantError(t, dangersOf(config), "expired")
	xt.Check(t, certifier(t, config.Dir, later).RenewExpired())
	xt.Check(t, dangersOf(config))
}
