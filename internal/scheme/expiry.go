package scheme

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pki"
)

// Expiries lists the certificates that a home depends on, the first to end first:
// those in its vault and its settings, and those of the gateway's providers and
// the office's staff. Of a home that is not open, [pki.Expiries] lists the vault.
func (s *Scheme) Expiries(ctx context.Context, h *home.Home) ([]pki.Expiry, error) {
	found, err := pki.Expiries(h.Vault)
	errs := []error{err}
	own := s.Own[wire.Compartment(h.Name)]
	for _, at := range []Port{own.Pages.Port, own.Backchannel} {
		if at.CertFile == "" {
			continue
		}
		pair, err := at.Certificate()
		if errs = append(errs, err); err == nil {
			found = append(found, pki.Expiry{Name: string(at.CertFile), Subject: pair.Leaf.Subject.String(), NotAfter: pair.Leaf.NotAfter})
		}
	}
	switch wire.Compartment(h.Name) {
	case wire.Gateway:
		providers, err := s.Gateway.Providers(ctx)
		errs = append(errs, err)
		for _, p := range providers {
			found = append(found, providerExpiries(p)...)
		}
	case wire.Office:
		members, err := s.Office.Roster().Members(ctx)
		errs = append(errs, err)
		for _, m := range members {
			if m.Left.IsZero() && (m.Ends.IsZero() || m.Ends.After(m.Certificate.NotAfter)) {
				found = append(found, pki.Expiry{Name: fmt.Sprint("certificate of staff:", m.ID), Subject: m.Certificate.Subject, NotAfter: m.Certificate.NotAfter})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b pki.Expiry) int { return a.NotAfter.Compare(b.NotAfter) })
	return found, errors.Join(errs...)
}

// providerExpiries has the last certificate of each use: an earlier one has its successor.
func providerExpiries(p api.Provider) (found []pki.Expiry) {
	for _, c := range p.Certificates {
		e := pki.Expiry{Name: fmt.Sprintf("%s certificate of %s", c.Use, p.EntityID), Subject: c.Subject, NotAfter: c.NotAfter}
		if i := slices.IndexFunc(found, func(other pki.Expiry) bool { return other.Name == e.Name }); i < 0 {
			found = append(found, e)
		} else if e.NotAfter.After(found[i].NotAfter) {
			found[i] = e
		}
	}
	return found
}

// watchExpiries has a home warn each day of what is due.
func (s *Scheme) watchExpiries(h *home.Home) {
	audit := s.Peers(wire.Compartment(h.Name)).Audit
	h.Every(24*time.Hour, "warn of what expires", func(ctx context.Context) error {
		expiries, err := s.Expiries(ctx, h)
		for _, e := range expiries {
			if now := h.Now(); e.Due(now) {
				h.Log.Warn("a certificate is due for renewal", "name", e.Name, "not_after", e.NotAfter, "expired", now.After(e.NotAfter))
				err = cmp.Or(audit.Record(ctx, expiryEvent(h.Name, e, now)), err)
			}
		}
		return err
	})
}

// expiryEvent is the same all day, so that replicas and restarts record it once.
func expiryEvent(compartment string, e pki.Expiry, now time.Time) api.AuditEvent {
	content := fmt.Sprintf("%.200s ends at %s", e.Name, e.NotAfter.UTC().Format(time.RFC3339))
	return api.AuditEvent{
		ID:   uuid.NewSHA1(uuid.NameSpaceURL, fmt.Appendln(nil, compartment, content, now.UTC().Format(time.DateOnly))).String(),
		Kind: api.KindSecurityManagement, Application: compartment, Action: api.ActionRead,
		Object: "expiry", Content: content, Outcome: api.Failure, Reason: "due for renewal",
	}
}
