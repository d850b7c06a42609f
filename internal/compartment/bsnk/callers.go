package bsnk

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	maxName         = 100
	maxRecipients   = 10_000
	maxCertificates = 4
)

// A Right is the permission to call one service, and that service's name.
type Right string

// The rights.
const (
	Activate  Right = "activate"
	Direct    Right = "direct"
	Transform Right = "transform"
	Keys      Right = "keys"
	Status    Right = "status"
)

var rights = []Right{Activate, Direct, Transform, Keys, Status}

// A Caller is an outside party and what it may do.
type Caller struct {
	OIN    polymorph.OIN `json:"oin"`
	Name   string        `json:"name"` // citizens see it beside the means that it reports
	Rights []Right       `json:"rights"`
	// Recipients are the parties that it may have values made for.
	Recipients []polymorph.OIN `json:"recipients,omitempty"`
}

func (c Caller) check(certificates []*x509.Certificate, now time.Time) error {
	switch {
	case c.OIN.IsZero() || api.IsOwn(c.OIN) || slices.ContainsFunc(c.Recipients, api.IsOwn):
		return errors.New("the scheme's own parties are neither callers nor recipients")
	case c.Name == "" || utf8.RuneCountInString(c.Name) > maxName || strings.ContainsFunc(c.Name, func(r rune) bool { return !unicode.IsGraphic(r) }):
		return fmt.Errorf("the name must be 1 to %d printable characters", maxName)
	case len(c.Rights) == 0 || slices.ContainsFunc(c.Rights, func(r Right) bool { return !slices.Contains(rights, r) }):
		return fmt.Errorf("the rights are one or more of %v", rights)
	case len(c.Recipients) == 0 && (slices.Contains(c.Rights, Direct) || slices.Contains(c.Rights, Transform)):
		return errors.New("direct and transform make values for recipients: name at least one")
	case len(c.Recipients) > maxRecipients:
		return fmt.Errorf("a caller has at most %d recipients", maxRecipients)
	case len(certificates) == 0 || len(certificates) > maxCertificates:
		return fmt.Errorf("a caller has 1 to %d certificates", maxCertificates)
	}
	for _, certificate := range certificates {
		if certificate.Subject.SerialNumber != c.OIN.String() {
			return fmt.Errorf("the certificate of %.100q does not have OIN %s as the serialNumber of its subject", certificate.Subject.CommonName, c.OIN)
		}
		if now.After(certificate.NotAfter) {
			return fmt.Errorf("the certificate expired on %s: ask for a new one", certificate.NotAfter.Format(time.DateOnly))
		}
	}
	return nil
}

// SetCaller admits a caller, or replaces its terms and certificates.
func (s *Service) SetCaller(ctx context.Context, c Caller, certificates ...*x509.Certificate) error {
	if err := c.check(certificates, s.home.Now()); err != nil {
		return fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	terms, err := json.Marshal(c)
	if err != nil {
		return err
	}
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if _, err := forget(ctx, tx, c.OIN); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, "INSERT INTO callers (oin, terms) VALUES ($1, $2)", c.OIN, string(terms)); err != nil {
			return err
		}
		for _, certificate := range certificates {
			_, err := tx.Exec(ctx, "INSERT INTO certificates (fingerprint, oin) VALUES ($1, $2) ON CONFLICT DO NOTHING", pki.Fingerprint(certificate), c.OIN)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// RemoveCaller withdraws a caller. Its PIPs work again if it is admitted anew.
func (s *Service) RemoveCaller(ctx context.Context, oin polymorph.OIN) error {
	return s.db.Write(ctx, func(tx *store.Tx) error {
		removed, err := forget(ctx, tx, oin)
		if err == nil && removed == 0 {
			return fmt.Errorf("caller %s %w: see 'sluier bsnk list'", oin, api.ErrNotFound)
		}
		return err
	})
}

func forget(ctx context.Context, tx *store.Tx, oin polymorph.OIN) (removed int64, err error) {
	if _, err := tx.Exec(ctx, "DELETE FROM certificates WHERE oin = $1", oin); err != nil {
		return 0, err
	}
	return tx.Exec(ctx, "DELETE FROM callers WHERE oin = $1", oin)
}

// Callers lists the callers by OIN.
func (s *Service) Callers(ctx context.Context) ([]Caller, error) {
	return store.All(ctx, s.db, scanCaller, "SELECT terms FROM callers ORDER BY oin")
}

func scanCaller(row store.Row) (c Caller, err error) {
	terms, err := store.Column[[]byte](row)
	if err == nil {
		err = json.Unmarshal(terms, &c)
	}
	return c, err
}

// A client is a caller on a connection.
type client struct {
	Caller
	certificate *x509.Certificate
}

// party is the client as an authentication provider. By custom its key version
// is the first day of its certificate.
func (c client) party() polymorph.Party {
	year, month, day := c.certificate.NotBefore.UTC().Date()
	return polymorph.Party{OIN: c.OIN, KeySetVersion: year*10000 + int(month)*100 + day}
}

// identify matches the certificate whose key a TLS client has shown to hold.
func (s *Service) identify(ctx context.Context, chain []*x509.Certificate) (c client, err error) {
	if len(chain) == 0 {
		return c, refuse(authorizationError, "connect with the client certificate of a registered caller")
	}
	c.certificate = chain[0]
	if now := s.home.Now(); now.Before(c.certificate.NotBefore) || now.After(c.certificate.NotAfter) {
		return c, refuse(authorizationError, "the client certificate has expired or is not yet valid")
	}
	c.Caller, err = scanCaller(s.db.Row(ctx,
		"SELECT terms FROM callers JOIN certificates USING (oin) WHERE fingerprint = $1", pki.Fingerprint(c.certificate)))
	if errors.Is(err, store.ErrNoRows) {
		return c, refuse(authorizationError, "the certificate %s is no caller's: have it registered with 'sluier bsnk allow'", pki.Fingerprint(c.certificate))
	}
	return c, err
}
