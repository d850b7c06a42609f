package scheme

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

// What a new scheme has beside its compartments. None of it is needed to serve.
const (
	// AuthorityFolder has the key that signs the compartments' certificates.
	AuthorityFolder = "authority"
	// AuthorityFile is the certificate of that key, for clients of the back channel.
	AuthorityFile = "ca.pem"
	// AdministratorsFolder has 1.pem and 2.pem, each a certificate with its key.
	AdministratorsFolder = "administrators"
)

const (
	authorityLifetime   = 20 * 365 * 24 * time.Hour
	certificateLifetime = 2 * 365 * 24 * time.Hour
)

// Create makes a scheme in config.Dir, which must be empty or not exist. Every
// compartment gets its keys now. If that fails, nothing is left behind.
func Create(ctx context.Context, config Config, plan Plan) (err error) {
	if err := plan.complete(); err != nil {
		return err
	}
	if entries, err := os.ReadDir(config.Dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	} else if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() != "lost+found" }) {
		return fmt.Errorf("%s is not empty, and was left alone: name a new folder", config.Dir)
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	f := &founder{Scheme: Scheme{Config: config}, plan: plan}
	defer func() {
		if err != nil {
			err = errors.Join(err, f.undo(context.WithoutCancel(ctx)))
		}
	}()
	if err := f.makeAuthority(); err != nil {
		return err
	}
	for _, p := range partsOf(plan.Compartments) {
		if err := errors.Join(f.furnish(p), f.provision(ctx, p.name)); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	if err := (Settings{URL: plan.URL, BackchannelURL: plan.BackchannelURL}).saveShared(f.Dir); err != nil {
		return err
	}
	s, err := Open(ctx, config)
	if err != nil {
		return err
	}
	created := api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionCreate, Object: "scheme", Content: List(s.Here)}
	return errors.Join(s.Administer(ctx, created, func(*api.AuditEvent) error { return f.appoint(ctx, s) }), s.Close())
}

// A founder has a scheme that is not open, for its homes.
type founder struct {
	Scheme
	plan        Plan
	authority   pki.Credential
	provisioned []wire.Compartment
}

func (f *founder) makeAuthority() (err error) {
	f.authority, err = pki.Once(f.homeOf(AuthorityFolder).Vault, "authority", func() (pki.Credential, error) {
		return pki.NewAuthority(pki.Subject{Name: "Sluier CA of " + web.HostOf(f.plan.URL), From: f.Now(), Lifetime: authorityLifetime})
	})
	if err != nil {
		return err
	}
	return vault.At(f.Dir).Put(AuthorityFile, f.authority.CertificatePEM())
}

func (f *founder) issue(into vault.Vault, file, name string, hosts ...string) (pki.Credential, error) {
	c, err := f.authority.Issue(pki.Subject{Name: name, Hosts: hosts, From: f.Now(), Lifetime: certificateLifetime})
	if err != nil {
		return c, err
	}
	key, err := c.KeyPEM()
	if err != nil {
		return c, err
	}
	return c, into.Put(file, append(c.CertificatePEM(), key...))
}

// furnish gives a compartment its certificates and settings.
func (f *founder) furnish(p part) error {
	secrets := f.homeOf(p.name).Vault
	if _, err := f.issue(secrets, callsSecret, p.name.Host(), p.name.Host()); err != nil {
		return err
	}
	if p.paths != nil || p.backchannel {
		if _, err := f.issue(secrets, serverSecret, "Sluier "+string(p.name), f.plan.serverNames(p.name)...); err != nil {
			return err
		}
	}
	settings, err := f.plan.settingsOf(p)
	if err != nil {
		return err
	}
	return errors.Join(secrets.Put(trustSecret, f.authority.CertificatePEM()), vault.At(filepath.Join(f.Dir, string(p.name))).Put(ownFile, settings))
}

func (f *founder) provision(ctx context.Context, c wire.Compartment) error {
	admin, name, ok := f.plan.database(c)
	if !ok {
		return nil
	}
	url, err := store.Provision(ctx, admin, name)
	if err != nil {
		return err
	}
	f.provisioned = append(f.provisioned, c)
	return f.homeOf(c).UseDatabase(url)
}

func (f *founder) appoint(ctx context.Context, s *Scheme) error {
	if !s.Runs(wire.Office) {
		return nil
	}
	for i, name := range f.plan.Administrators {
		name = cmp.Or(name, fmt.Sprint("Administrator ", i+1))
		own, err := f.issue(vault.At(filepath.Join(f.Dir, AdministratorsFolder)), fmt.Sprint(i+1, ".pem"), name)
		if err != nil {
			return err
		}
		if _, err := s.Office.Roster().Found(ctx, roster.Authority{Author: Operator()}, name, roster.Describe(own.Certificate)); err != nil {
			return fmt.Errorf("administrator %d: %w", i+1, err)
		}
	}
	return nil
}

func (f *founder) undo(ctx context.Context) error {
	var errs []error
	for _, c := range f.provisioned {
		admin, name, _ := f.plan.database(c)
		errs = append(errs, store.Discard(ctx, admin, name))
	}
	for _, made := range append([]wire.Compartment{AuthorityFolder, AuthorityFile, AdministratorsFolder, settingsFile}, f.plan.Compartments...) {
		errs = append(errs, os.RemoveAll(filepath.Join(f.Dir, string(made))))
	}
	return errors.Join(errs...)
}
