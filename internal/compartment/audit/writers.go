package audit

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

var writerName = regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`)

// A Writer is an outside application with one of its certificates. It has two
// while it changes from one to the next.
type Writer struct {
	Name        string
	Fingerprint string // SHA-256, in hexadecimal
	Expires     time.Time
}

// AddWriter lets the holder of a certificate write under a name.
func (l *Log) AddWriter(ctx context.Context, by api.AuditUser, name string, certificate *x509.Certificate) (Writer, error) {
	w := Writer{name, pki.Fingerprint(certificate), certificate.NotAfter}
	return w, l.changeWriter(by, api.ActionCreate, w, func(tx *store.Tx) error {
		switch {
		case !writerName.MatchString(name):
			return invalidf("a writer's name is a lower-case letter and up to 39 more letters, digits or hyphens")
		case l.home.Now().After(w.Expires):
			return invalidf("the certificate expired on %s; ask for a new one", w.Expires.Format(time.DateOnly))
		}
		added, err := tx.Exec(ctx, `INSERT INTO writers (fingerprint, name, expires) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
			w.Fingerprint, w.Name, w.Expires)
		if err == nil && added == 0 {
			return fmt.Errorf("%w: a writer has this certificate", api.ErrExists)
		}
		return err
	})
}

// RemoveWriter withdraws one certificate of a writer, or all if fingerprint is empty.
func (l *Log) RemoveWriter(ctx context.Context, by api.AuditUser, name, fingerprint string) error {
	return l.changeWriter(by, api.ActionDelete, Writer{Name: name, Fingerprint: fingerprint}, func(tx *store.Tx) error {
		removed, err := tx.Exec(ctx, `DELETE FROM writers WHERE name = $1 AND $2 IN ('', fingerprint)`, name, fingerprint)
		if err == nil && removed == 0 {
			return fmt.Errorf("%w: no such writer or certificate is registered", api.ErrNotFound)
		}
		return err
	})
}

// changeWriter commits a change together with its record, or records its refusal.
func (l *Log) changeWriter(by api.AuditUser, action api.Action, w Writer, change func(*store.Tx) error) error {
	if by.Actor == "" {
		return errAnonymous
	}
	event := deed(by, action, "writer:"+shorten(w.Name, 64))
	event.Content = w.Fingerprint
	d, err := l.draft(event)
	if err != nil {
		return err
	}
	if err = l.appendBatch(&batch{drafts: []*draft{d}, change: change}); errors.As(err, new(api.Error)) {
		_, err = logged(l, event, w, err)
	}
	return err
}

// Writers lists the writers by name.
func (l *Log) Writers(ctx context.Context, by api.AuditUser) ([]Writer, error) {
	writers, err := store.All(ctx, l.db, func(row store.Row) (w Writer, err error) {
		err = row.Scan(&w.Name, &w.Fingerprint, &w.Expires)
		return w, err
	}, `SELECT name, fingerprint, expires FROM writers ORDER BY name, expires`)
	return logged(l, deed(by, api.ActionRead, "audit:writers"), writers, err)
}

// writerOf matches the certificate whose key a TLS client has shown to hold.
func (l *Log) writerOf(ctx context.Context, chain []*x509.Certificate) (name string, err error) {
	if len(chain) == 0 {
		return "", fmt.Errorf("%w: connect with the client certificate of a registered writer", api.ErrNotAllowed)
	}
	if now := l.home.Now(); now.Before(chain[0].NotBefore) || now.After(chain[0].NotAfter) {
		return "", fmt.Errorf("%w: the client certificate has expired or is not yet valid", api.ErrNotAllowed)
	}
	err = l.db.Row(ctx, `SELECT name FROM writers WHERE fingerprint = $1`, pki.Fingerprint(chain[0])).Scan(&name)
	if errors.Is(err, store.ErrNoRows) {
		return "", fmt.Errorf("%w: the certificate %s is no writer's; register it with 'sluier audit writer add'", api.ErrNotAllowed, pki.Fingerprint(chain[0]))
	}
	return name, err
}
