// Package sandbox is a whole scheme on 127.0.0.1 for trying and testing: with
// fictional citizens, example providers, and logins without pages.
//
// Everything that would be a hole in a real scheme lives here, and nowhere else.
package sandbox

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/sandbox/example"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/scheme"
)

//go:embed pages
var files embed.FS

// DefaultPort is where the pages are. The back channel is on the next port.
const DefaultPort = 8470

const (
	host                = "127.0.0.1"
	certificateLifetime = 10 * 365 * 24 * time.Hour
)

// Config says where a sandbox lives.
type Config struct {
	Dir  string
	Port int // 0 takes any two free ports
	Log  *slog.Logger
	Now  func() time.Time // by default, the system's clock
}

// A Sandbox is a scheme that listens, and will answer once it is served.
type Sandbox struct {
	*scheme.Scheme
	Manifest Manifest
	Port     int
	// Authority has issued the back channel's certificate.
	Authority pki.Credential
	Inbox     *inbox.Inbox

	home      *home.Home
	pages     *pages.Set
	logins    *logins
	examples  []*example.Provider
	listeners scheme.Listeners
}

// Open makes the sandbox in config.Dir or reuses it, and takes its ports.
func Open(ctx context.Context, config Config) (_ *Sandbox, err error) {
	b := &Sandbox{logins: new(logins)}
	defer func() {
		if err != nil {
			err = errors.Join(err, b.Close())
		}
	}()
	if err := b.listen(config.Port); err != nil {
		return nil, err
	}
	if err := b.openScheme(ctx, config); err != nil {
		return nil, err
	}
	for _, step := range []func(context.Context) error{
		b.secureBackChannel,
		b.openRegistry,
		b.openCards,
		b.openAccounts,
		b.openExamples,
		b.openEckID,
		b.openOffice,
		b.openPages,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// listen takes two ports in a row. Given port 0 it looks for a free pair.
func (b *Sandbox) listen(port int) (err error) {
	for range 100 {
		var front net.Listener
		if front, err = web.Listen(fmt.Sprintf("%s:%d", host, port)); err != nil {
			break
		}
		b.Port = front.Addr().(*net.TCPAddr).Port
		if b.listeners.Back, err = web.Listen(fmt.Sprintf("%s:%d", host, b.Port+1)); err == nil {
			b.listeners.Front = front
			return nil
		}
		if _ = front.Close(); port != 0 {
			break
		}
	}
	return fmt.Errorf("%w; a sandbox needs two ports in a row: choose others with --port", err)
}

func (b *Sandbox) openScheme(ctx context.Context, config Config) error {
	dir, err := filepath.Abs(config.Dir)
	if err != nil {
		return err
	}
	if err := removeManifest(dir); err != nil {
		return err
	}
	settings := scheme.Settings{
		URL:            "http://" + b.listeners.Front.Addr().String(),
		BackchannelURL: "https://" + b.listeners.Back.Addr().String(),
		Test:           true,
	}
	if err := settings.Save(dir); err != nil {
		return err
	}
	if b.Scheme, err = scheme.Open(ctx, scheme.Config{Dir: dir, Log: config.Log, Now: config.Now, Sandbox: b.logins}); err != nil {
		return err
	}
	b.home, b.logins.activation, b.Manifest = b.NewHome("sandbox"), b.Activation, newManifest(settings)
	return nil
}

// once makes a step that is done at the first start only.
func (b *Sandbox) once(name string, step func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := b.home.Vault.Once(name+".done", func() ([]byte, error) { return nil, step(ctx) })
		return err
	}
}

func (b *Sandbox) secureBackChannel(context.Context) (err error) {
	b.Authority, err = pki.Once(b.home.Vault, "authority", func() (pki.Credential, error) {
		return pki.NewAuthority(pki.Subject{Name: "Sluier sandbox CA", From: b.Now(), Lifetime: certificateLifetime})
	})
	if err != nil {
		return err
	}
	// Made at each start, since some systems refuse one that lasts over 825 days.
	server, err := b.Authority.Issue(pki.Subject{
		Name: "Sluier sandbox", Hosts: []string{host, "localhost"}, From: b.Now(), Lifetime: 800 * 24 * time.Hour,
	})
	if err != nil {
		return err
	}
	b.listeners.Certificate = server.TLS()
	b.Manifest.CACert, err = b.publish("ca.pem", b.Authority.CertificatePEM())
	return err
}

func (b *Sandbox) openExamples(ctx context.Context) (err error) {
	b.examples, err = example.Open(b.NewHome("example"), example.Config{
		URL: b.URL, IdPMetadata: b.Manifest.SAML4Metadata, Authority: b.Authority.Certificate, Site: b.Site,
	})
	if err != nil {
		return err
	}
	for _, p := range b.examples {
		// At each start, since the metadata names the port.
		registration, err := p.Registration()
		if err != nil {
			return err
		}
		if _, err := b.AddProvider(ctx, registration, p.TakeKeys); err != nil {
			return err
		}
		p.Routes(b.Front)
	}
	return nil
}

// Serve writes the manifest, calls ready, and answers until ctx ends.
func (b *Sandbox) Serve(ctx context.Context, ready func()) error {
	err := b.Audit.Record(ctx, api.AuditEvent{
		Kind: api.KindTechnicalManagement, Application: b.home.Name, Actor: scheme.Operator(),
		Action: api.ActionUpdate, Object: "sandbox", Content: "started", Outcome: api.Success,
	})
	if err != nil {
		return err
	}
	if err := b.writeManifest(); err != nil {
		return err
	}
	ready()
	return errors.Join(b.Scheme.Serve(ctx, b.listeners), removeManifest(b.Dir))
}

// Close releases the ports and closes the stores.
func (b *Sandbox) Close() error {
	for _, listener := range []net.Listener{b.listeners.Front, b.listeners.Back} {
		if listener != nil {
			_ = listener.Close() // Serve may have done so
		}
	}
	if b.Scheme == nil {
		return nil
	}
	return b.Scheme.Close()
}
