package scheme

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// Beside the authority that signs, its vault may have one that is coming or going.
const (
	signingAuthority = "authority"
	comingAuthority  = "coming"
	goingAuthority   = "going.crt"
)

// A Certifier renews the certificates of the compartments in one folder. The
// authority's vault remembers how far its own replacement is, so each step can be
// repeated on the next machine, or after a crash.
type Certifier struct {
	dir       string
	now       time.Time
	authority vault.Vault
	homes     []*home.Home
}

// NewCertifier takes the folder of a scheme and the vault of its authority. It
// refuses another scheme's authority, and one that was never announced here.
func NewCertifier(dir string, authority vault.Vault, now time.Time) (*Certifier, error) {
	c := &Certifier{dir: dir, now: now, authority: authority}
	for _, name := range present(dir) {
		c.homes = append(c.homes, home.At(dir, string(name)))
	}
	if c.homes == nil {
		return nil, fmt.Errorf("%s has no compartment that 'sluier init' made, and so no internal certificates", dir)
	}
	signing, err := c.credential(signingAuthority)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("the scheme's authority is not here: bring its folder, and name that with --authority")
	}
	if err != nil {
		return nil, err
	}
	return c, c.checkTrusted(signing)
}

func (c *Certifier) credential(name string) (pki.Credential, error) {
	text, err := c.authority.Get(name + ".pem")
	if err != nil {
		return pki.Credential{}, err
	}
	return pki.Parse(text)
}

func (c *Certifier) checkTrusted(authority pki.Credential) error {
	for _, h := range c.homes {
		trusted, err := h.Vault.Get(trustSecret)
		if err != nil {
			return err
		}
		if !bytes.Contains(trusted, authority.CertificatePEM()) {
			return fmt.Errorf("%w: %s does not trust this authority: it is another scheme's, or was not announced on this machine", api.ErrNotAllowed, h.Name)
		}
	}
	return nil
}

// Renew gives each compartment new keys and certificates, under the same names.
func (c *Certifier) Renew() error { return c.reissue(func(*x509.Certificate) bool { return true }) }

// RenewExpired lets compartments whose certificates have ended reach the audit log again.
func (c *Certifier) RenewExpired() error {
	return c.reissue(func(old *x509.Certificate) bool { return c.now.After(old.NotAfter) })
}

func (c *Certifier) reissue(wanted func(*x509.Certificate) bool) error {
	authority, err := c.credential(signingAuthority)
	if err != nil {
		return err
	}
	for _, h := range c.homes {
		for _, name := range []string{callsSecret, serverSecret} {
			kept, err := h.Vault.Get(name)
			if name == serverSecret && errors.Is(err, fs.ErrNotExist) {
				continue
			}
			if err == nil {
				err = c.replace(h.Vault, name, kept, authority, wanted)
			}
			if err != nil {
				return fmt.Errorf("%s of %s: %w", name, h.Name, err)
			}
		}
	}
	return nil
}

func (c *Certifier) replace(v vault.Vault, name string, kept []byte, authority pki.Credential, wanted func(*x509.Certificate) bool) error {
	old, err := pki.Parse(kept)
	if err != nil || !wanted(old.Certificate) {
		return err
	}
	subject := pki.Subject{Name: old.Certificate.Subject.CommonName, Hosts: old.Certificate.DNSNames, From: c.now, Lifetime: certificateLifetime}
	for _, address := range old.Certificate.IPAddresses {
		subject.Hosts = append(subject.Hosts, address.String())
	}
	renewed, err := authority.Issue(subject)
	if err != nil {
		return err
	}
	text, err := renewed.PEM()
	if err != nil {
		return err
	}
	return v.Put(name, text)
}

// Announce has the compartments trust a new authority beside the present one.
func (c *Certifier) Announce() error {
	if _, err := c.authority.Get(goingAuthority); err == nil {
		return fmt.Errorf("%w: the authority before this one is still trusted: first retire it", api.ErrNotAllowed)
	}
	_, err := pki.Once(c.authority, comingAuthority, func() (pki.Credential, error) {
		return pki.NewAuthority(pki.Subject{Name: "Sluier CA of " + c.now.UTC().Format(time.DateTime), From: c.now, Lifetime: authorityLifetime})
	})
	if err != nil {
		return err
	}
	return c.spreadTrust()
}

// Switch renews the certificates under the announced authority.
func (c *Certifier) Switch() error {
	coming, err := c.credential(comingAuthority)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := c.authority.Get(goingAuthority); err != nil {
			return fmt.Errorf("%w: no authority is announced: first announce one, on every machine", api.ErrNotAllowed)
		}
		return c.Renew()
	}
	if err != nil {
		return err
	}
	if err := c.checkTrusted(coming); err != nil {
		return err
	}
	_, err = c.authority.Once(goingAuthority, func() ([]byte, error) {
		signing, err := c.credential(signingAuthority)
		if err != nil {
			return nil, err
		}
		return signing.CertificatePEM(), nil
	})
	if err != nil {
		return err
	}
	if err := pki.Keep(c.authority, signingAuthority, coming); err != nil {
		return err
	}
	if err := c.authority.Delete(comingAuthority + ".pem"); err != nil {
		return err
	}
	return c.Renew()
}

// Retire has the compartments trust only the authority that signs.
func (c *Certifier) Retire() error {
	signing, err := c.credential(signingAuthority)
	if err != nil {
		return err
	}
	if err := c.reissue(func(old *x509.Certificate) bool { return old.CheckSignatureFrom(signing.Certificate) != nil }); err != nil {
		return err
	}
	if err := errors.Join(c.authority.Delete(goingAuthority), c.authority.Delete(comingAuthority+".pem")); err != nil {
		return err
	}
	return c.spreadTrust()
}

func (c *Certifier) spreadTrust() error {
	var trusted []byte
	for _, name := range []string{signingAuthority, comingAuthority} {
		if authority, err := c.credential(name); err == nil {
			trusted = append(trusted, authority.CertificatePEM()...)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for _, h := range c.homes {
		if err := h.Vault.Put(trustSecret, trusted); err != nil {
			return err
		}
	}
	return vault.At(c.dir).Put(AuthorityFile, trusted)
}
