package scheme

import (
	"cmp"
	"context"
	"path/filepath"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/audit/fallback"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type eckID struct {
	EckID *eckid.Service
	// spool is where its events wait while the audit log fails. It is no part of a backup.
	spool *home.Home
}

// EckIDSettings are the section of the number service.
type EckIDSettings struct {
	eckid.Config   `koanf:",squash"`
	WhenAuditFails fallback.Config `koanf:"when_audit_fails"`
}

func (s *Scheme) openEckID(ctx context.Context, h *home.Home) (err error) {
	config := s.Compartments.EckID.Config
	config.Environment = cmp.Or(config.Environment, api.EckInProduction)
	if s.Test {
		config.Environment = api.EckInSandbox
	}
	if s.spool == nil {
		s.spool = home.New(filepath.Join(s.Dir, h.Name), "audit-spool", s.Now, s.Log)
	}
	log, err := fallback.Wrap(ctx, s.spool, s.Peers(wire.EckID).Audit, s.Compartments.EckID.WhenAuditFails)
	if err != nil {
		return err
	}
	h.Every(5*time.Second, "catch up with the audit log", s.spool.RunOnce)
	if s.EckID, err = eckid.Open(ctx, h, config, log); err != nil {
		return err
	}
	s.EckID.BackRoutes(s.Back)
	s.node.Offer(wire.EckID, wire.Services{Schools: s.EckID})
	return nil
}
