package issuer

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

var deskName = regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`)

// A Desk is a place where cards are applied for, with one of its certificates.
type Desk struct {
	Name        string
	Fingerprint string // SHA-256, in hexadecimal
	Expires     time.Time
}

// AddDesk opens the JSON API to the holder of a certificate.
func (i *Issuer) AddDesk(ctx context.Context, name string, certificate *x509.Certificate) (Desk, error) {
	d := Desk{name, pki.Fingerprint(certificate), certificate.NotAfter}
	switch {
	case !deskName.MatchString(name):
		return d, fmt.Errorf("%w: a desk's name has at most 40 lower-case letters, digits and hyphens, and begins with a letter", api.ErrInvalid)
	case i.home.Now().After(d.Expires):
		return d, fmt.Errorf("%w: this certificate ended on %s; the desk needs a new one", api.ErrInvalid, d.Expires.Format(time.DateOnly))
	}
	added, err := i.db.Exec(ctx, "INSERT INTO desks (fingerprint, name, expires_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", d.Fingerprint, d.Name, d.Expires)
	if err == nil && added == 0 {
		err = fmt.Errorf("a desk with this certificate %w", api.ErrExists)
	}
	return d, err
}

// RemoveDesk closes the API to all certificates of a desk.
func (i *Issuer) RemoveDesk(ctx context.Context, name string) error {
	removed, err := i.db.Exec(ctx, "DELETE FROM desks WHERE name = $1", name)
	if err == nil && removed == 0 {
		err = fmt.Errorf("the desk was %w: see 'sluier issuer desk list'", api.ErrNotFound)
	}
	return err
}

// Desks lists the desks by name.
func (i *Issuer) Desks(ctx context.Context) ([]Desk, error) {
	return store.All(ctx, i.db, func(row store.Row) (d Desk, err error) {
		err = row.Scan(&d.Name, &d.Fingerprint, &d.Expires)
		return d, err
	}, "SELECT name, fingerprint, expires_at FROM desks ORDER BY name, expires_at")
}

var errNoDesk = fmt.Errorf("%w: connect with a valid client certificate that 'sluier issuer desk add' has registered", api.ErrNotAllowed)

// caller names the desk whose key the handshake has proved.
func (i *Issuer) caller(ctx context.Context, connection *tls.ConnectionState) (string, error) {
	now := i.home.Now()
	if connection == nil || len(connection.PeerCertificates) == 0 || now.Before(connection.PeerCertificates[0].NotBefore) {
		return "", errNoDesk
	}
	name, err := store.Column[string](i.db.Row(ctx, "SELECT name FROM desks WHERE fingerprint = $1 AND expires_at >= $2",
		pki.Fingerprint(connection.PeerCertificates[0]), now))
	if errors.Is(err, store.ErrNoRows) {
		err = errNoDesk
	}
	return "desk:" + name, err
}
