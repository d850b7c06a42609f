//go:build linux

package apart

import (
	"crypto/tls"
	"crypto/x509"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api/wire"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// renewUnderLoad runs each command on the machine that it belongs on.
func (c *cluster) renewUnderLoad(t *testing.T, p *provider, citizens ...citizen) {
	t.Run("renewing keys and certificates fails no login", func(t *testing.T) {
		var loops []*loginLoop
		for _, who := range citizens {
			loops = append(loops, &loginLoop{citizen: who})
		}
		stop := c.load(t, p, loops)
		served := func(l *loginLoop) int64 { return l.served.Load() }
		await(t, "before any renewal", loops, served)
		before := c.backchannelCertificate(t)

		keys, office := c.machines["keys"].dir, c.machines["office"].dir
		run(t, "key", "set", "announce", "--dir", keys)
		run(t, "key", "set", "switch", "--dir", keys)
		version, err := sluier("key", "provider", "announce", "Testdienst", "--dir", office, "--out", t.TempDir()).Output()
		xt.Check(t, err)
		run(t, "key", "provider", "switch", "Testdienst", "--dir", office, "--to", strings.TrimSpace(string(version)))
		switched := time.Now()
		run(t, "key", "certificates", "renew", "--dir", c.Dir, "--authority", filepath.Join(c.Dir, scheme.AuthorityFolder))

		// The transformer follows within 5 seconds, and a port within 10.
		for time.Since(switched) < 5*time.Second || c.backchannelCertificate(t).Equal(before) {
			if await(t, "while processes follow", loops, served); time.Since(switched) > patience {
				t.Fatal("the gateway still shows its first certificate")
			}
		}
		await(t, "after the renewals", loops, served)
		stop()
		for _, l := range loops {
			if failed := l.tried.Load() - l.served.Load(); failed > 0 {
				t.Errorf("%d logins of %s failed: %v", failed, l.Name, l.problem.Load())
			}
		}
	})
}

func (c *cluster) backchannelCertificate(t *testing.T) *x509.Certificate {
	roots := x509.NewCertPool()
	roots.AddCert(c.authority(t))
	connection, err := tls.Dial("tcp", c.Own[wire.Gateway].Backchannel.Listen, &tls.Config{RootCAs: roots})
	xt.Check(t, err)
	defer connection.Close()
	return connection.ConnectionState().PeerCertificates[0]
}
