// Package sandbox is a whole scheme in one process, for trying and testing: with
// fictional citizens, example providers, and logins without pages.
//
// Everything that would be a hole in a real scheme lives here, and nowhere else.
package sandbox

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/sandbox/example"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inspector"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/internal/scheme"
)

//go:embed pages
var files embed.FS

const certificateLifetime = 10 * 365 * 24 * time.Hour

// A Sandbox is a scheme that listens, and will answer once it is served.
type Sandbox struct {
	*scheme.Scheme
	Manifest Manifest
	Port     int
	// Authority has issued the back channel's certificate.
	Authority pki.Credential
	Inbox     *inbox.Inbox
	Inspector *inspector.Inspector
	// Wallet holds the citizens' cards.
	Wallet *wallet.Wallet

	config    Config
	home      *home.Home
	pages     *pages.Set
	logins    *logins
	examples  []*example.Provider
	listeners scheme.Listeners
}

// Open makes the sandbox in config.Dir or reuses it, and takes its ports.
func Open(ctx context.Context, config Config) (_ *Sandbox, err error) {
	if config, err = config.complete(); err != nil {
		return nil, err
	}
	b := &Sandbox{config: config, logins: new(logins), Inspector: inspector.New(config.Now)}
	defer func() {
		if err != nil {
			err = errors.Join(err, b.Close())
		}
	}()
	if err := b.listen(); err != nil {
		return nil, err
	}
	if err := b.openScheme(ctx); err != nil {
		return nil, err
	}
	fill := func() error { return b.fill(ctx) }
	if b.isNew() {
		// Some thousand commits, each waiting for the disk, would take seconds.
		for _, h := range b.Homes() {
			if db, inner := h.Store(), fill; db != nil {
				fill = func() error { return db.Hastily(inner) }
			}
		}
	}
	if err := fill(); err != nil {
		return nil, err
	}
	return b, nil
}

func (b *Sandbox) isNew() bool {
	_, err := b.home.Vault.Get("accounts" + doneSuffix)
	return errors.Is(err, fs.ErrNotExist)
}

func (b *Sandbox) fill(ctx context.Context) error {
	// An RSA key takes long enough to be made meanwhile.
	examples := b.NewHome("example")
	var making sync.WaitGroup
	defer making.Wait()
	making.Go(func() { _, _ = example.Credential(examples) }) // openExamples meets any failure again
	for _, step := range []func(context.Context) error{
		b.secure,
		b.openRegistry,
		b.openCards,
		b.openAccounts,
		b.seedDeclared,
		func(ctx context.Context) error {
			making.Wait()
			return b.openExamples(ctx, examples)
		},
		b.openEckID,
		b.openOffice,
		b.declareProviders,
		b.openInspector,
		b.openSignUp,
		b.openPages,
	} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (b *Sandbox) openScheme(ctx context.Context) error {
	dir, err := filepath.Abs(b.config.Dir)
	if err != nil {
		return err
	}
	settings := scheme.Settings{Test: true, Compartments: b.config.Compartments}
	settings.URL, settings.BackchannelURL = b.config.urls(b.Port)
	if err := settings.Save(dir); err != nil {
		return err
	}
	if err := removeManifest(dir); err != nil {
		return err
	}
	if err := b.config.savePolicy(dir); err != nil {
		return err
	}
	if b.Scheme, err = scheme.Open(ctx, scheme.Config{Dir: dir, Log: b.config.Log, Now: b.config.Now, Sandbox: observed{b.logins, b.Inspector}}); err != nil {
		return err
	}
	b.home, b.logins.activation, b.Manifest = b.NewHome("sandbox"), b.Activation, newManifest(settings)
	b.Manifest.Citizens = slices.Concat(Citizens, b.config.Citizens)
	return nil
}

const doneSuffix = ".done"

// once makes a step that is done at the first start only.
func (b *Sandbox) once(name string, step func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := b.home.Vault.Once(name+doneSuffix, func() ([]byte, error) { return nil, step(ctx) })
		return err
	}
}

func (b *Sandbox) openExamples(ctx context.Context, h *home.Home) (err error) {
	b.examples, err = example.Open(h, example.Config{
		URL: b.URL, MetadataURL: b.Manifest.SAML4Metadata, Authority: b.Authority.Certificate, Site: b.Site,
		Route: b.inward,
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

// Start serves in the background, until stop ends that and closes the sandbox.
// If it cannot start, the sandbox is closed.
func (b *Sandbox) Start() (stop func() error, err error) {
	ctx, cancel := context.WithCancel(context.Background())
	ready, done := make(chan struct{}), make(chan error, 1)
	go func() { done <- errors.Join(b.Serve(ctx, func() { close(ready) }), b.Close()) }()
	select {
	case <-ready:
		return sync.OnceValue(func() error { cancel(); return <-done }), nil
	case err := <-done:
		cancel()
		return nil, err
	}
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
