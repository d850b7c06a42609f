package scheme

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

func errSandbox(dir string) error {
	return fmt.Errorf("%s was not made by 'sluier init'; a sandbox has citizens and staff whose secrets are public: use 'sluier sandbox' for it, or make a scheme in a new folder", dir)
}

func errRealScheme(dir string) error {
	return fmt.Errorf("%s holds a real scheme, and a sandbox would let anyone log in as anyone: use 'sluier serve', or give the sandbox another --dir", dir)
}

// Dangers returns every reason not to serve the scheme as it is set up.
func (s *Scheme) Dangers() []error {
	if s.Own == nil {
		return []error{errSandbox(s.Dir)}
	}
	found := []error{exposedURLs(s.URL, s.BackchannelURL)}
	for _, p := range partsOf(s.Here) {
		for _, check := range []func(part) error{s.exposedPages, s.readableSecrets, s.exposedDatabase, s.unfitCertificates, s.unknownPeers} {
			if err := check(p); err != nil {
				found = append(found, fmt.Errorf("%s: %w", p.name, err))
			}
		}
	}
	if s.Compartments.EckID.Environment == api.EckInSandbox {
		found = append(found, errors.New("eckid: the sandbox environment enforces no limits: set eckid.environment to production or qualification"))
	}
	return slices.DeleteFunc(found, func(err error) bool { return err == nil })
}

func exposedURLs(url, backchannel string) error {
	switch {
	case strings.HasPrefix(url, "http:") && !web.IsLoopback(web.HostOf(url)):
		return errors.New("the url is plain HTTP, so passwords would cross the network in the clear: use https://")
	case strings.HasPrefix(backchannel, "http:"):
		return errors.New("the backchannel_url is plain HTTP, where no provider can show its certificate: use https://")
	}
	return nil
}

func (s *Scheme) exposedPages(p part) error {
	own := s.Own[p.name]
	host, _, _ := net.SplitHostPort(own.Pages.Listen)
	switch {
	case p.paths == nil:
		return nil
	case !own.pagesOverTLS() && !web.IsLoopback(host):
		return errors.New("pages.listen is open to the network in plain HTTP: listen on 127.0.0.1, or set pages.tls or pages.cert_file")
	case !own.pagesOverTLS() && s.secure() && len(own.Pages.Proxies) == 0:
		return errors.New("the url is HTTPS and the pages are not, so all citizens would seem to have the proxy's address: name it in pages.proxies")
	case slices.ContainsFunc(own.Pages.Proxies, func(n web.Network) bool { return n.Bits() < 8 }):
		return errors.New("pages.proxies takes in much of the internet, so anyone could choose their own address: name only your proxies")
	}
	return nil
}

// readableSecrets leaves Windows to its access lists. A group may read a key
// file, as Debian's ssl-cert does.
func (s *Scheme) readableSecrets(p part) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	own := s.Own[p.name]
	for _, secret := range []struct {
		path      string
		forbidden os.FileMode
	}{
		{filepath.Join(s.Dir, string(p.name)), 0o077},
		{filepath.Join(s.Dir, string(p.name), home.VaultFolder), 0o077},
		{SettingsFile(s.Dir, p.name), 0o027},
		{string(own.Pages.KeyFile), 0o027},
		{string(own.Backchannel.KeyFile), 0o027},
	} {
		if info, err := os.Stat(secret.path); err == nil && info.Mode()&secret.forbidden != 0 {
			return fmt.Errorf("other users have access to %s, which holds secrets: run 'chmod go= %[1]s'", secret.path)
		}
	}
	return nil
}

func (s *Scheme) exposedDatabase(p part) error {
	at, err := s.homeOf(p.name).Location()
	if url, ok := at.(store.URL); ok {
		return exposedServer(url)
	}
	return err
}

// exposedServer looks at every way in which the driver may connect, since
// sslmode=prefer falls back to none and sslmode=require verifies no one.
func exposedServer(url store.URL) error {
	config, err := pgconn.ParseConfig(url.Reveal())
	if err != nil {
		return errors.New("the database URL cannot be read")
	}
	for _, way := range append(config.Fallbacks, &pgconn.FallbackConfig{Host: config.Host, TLSConfig: config.TLSConfig}) {
		network, _ := pgconn.NetworkAddress(way.Host, way.Port)
		verified := way.TLSConfig != nil && (!way.TLSConfig.InsecureSkipVerify || way.TLSConfig.VerifyPeerCertificate != nil)
		if network != "unix" && !web.IsLoopback(way.Host) && !verified {
			return errors.New("PostgreSQL is on another machine without verified TLS: add sslmode=verify-full to the database URL")
		}
	}
	return nil
}

func (s *Scheme) unknownPeers(p part) error {
	for _, callee := range partsOf(p.name.Callees()) {
		if !s.Runs(callee.name) && len(s.Own[p.name].Peers[string(callee.name)]) == 0 {
			return fmt.Errorf("it calls %s, which does not run here: give its address under [peers]", callee.name)
		}
	}
	return nil
}

func (s *Scheme) unfitCertificates(p part) error {
	link, err := s.link(p.name)
	if err != nil {
		return err
	}
	_, err = link.Certificate.Leaf.Verify(x509.VerifyOptions{Roots: link.Authorities, DNSName: p.name.Host(), CurrentTime: s.Now()})
	if err != nil {
		return fmt.Errorf("no peer would accept its %s; check the clock, or replace it: %w", callsSecret, err)
	}
	own := s.Own[p.name]
	if p.backchannel {
		err = s.expired(p.name, "backchannel", own.Backchannel)
	}
	if own.pagesOverTLS() {
		err = errors.Join(err, s.expired(p.name, "pages", own.Pages.Port))
	}
	return err
}

func (s *Scheme) expired(c wire.Compartment, section string, port Port) error {
	shown, err := s.shownAt(c, port)
	if err == nil && s.Now().After(shown.Leaf.NotAfter) {
		err = fmt.Errorf("the certificate for [%s] expired on %s: replace it", section, shown.Leaf.NotAfter.Format(time.DateOnly))
	}
	return err
}
