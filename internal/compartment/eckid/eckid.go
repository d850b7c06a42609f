// Package eckid is the schools' number service (Nummervoorziening). It turns the
// hash of a pupil's number into a stampseudonym, and that into an ECK iD for one
// chain and sector. It never sees the number itself.
//
// [Open] it, and mount [Service.BackRoutes] on a TLS listener that asks for
// client certificates. A request is answered if its certificate is a qualified
// supplier's, its school's board has accepted the terms, and its audit record is
// durable. The service desk keeps those lists through [api.EckID], and
// [Service.Import] fills them with DUO's schools and boards.
//
// Identifiers are derived, not stored. They last as long as the vault's keys.
package eckid

import (
	"context"
	"embed"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

//go:embed migrations
var migrations embed.FS

const (
	application = "eckid"
	day         = 24 * time.Hour
)

// A Service is the compartment.
type Service struct {
	home   *home.Home
	db     *store.DB
	audit  api.Audit
	config Config
	keys   *keys
	trust  *trust

	singles   tally
	exercised sync.Map // of exercise: those that the store is known to have
}

var _ api.EckID = (*Service)(nil)

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, audit api.Audit) (*Service, error) {
	db, err := h.OpenStore(ctx, migrations)
	if err != nil {
		return nil, err
	}
	s := &Service{home: h, db: db, audit: audit}
	if s.trust, err = loadTrust(config.ClientCAs); err != nil {
		return nil, err
	}
	if err := s.establish(ctx, config); err != nil {
		return nil, err
	}
	h.Every(time.Minute, "count single requests", s.flushSingles)
	h.Retain(time.Hour, "delete old results", forgetResults)
	return s, nil
}

// change makes a change together with its audit record, or not at all. Changes
// take turns across processes too, so apply may read, decide and then write.
// They are rare enough to wait for the audit log.
func (s *Service) change(ctx context.Context, event api.AuditEvent, apply func(*store.Tx) error) error {
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if _, err := tx.Exec(ctx, `UPDATE identity SET id = 1`); err != nil {
			return err
		}
		if err := apply(tx); err != nil {
			return err
		}
		return s.record(ctx, event)
	})
}

// record outlasts a caller that hangs up.
func (s *Service) record(ctx context.Context, event api.AuditEvent) error {
	event.Application, event.Project, event.Time = application, string(s.config.Environment), s.home.Now()
	return s.audit.Record(context.WithoutCancel(ctx), event)
}

func deskEvent(actor, object, content string) api.AuditEvent {
	return api.AuditEvent{Kind: api.KindFunctionalManagement, Actor: actor, Action: api.ActionUpdate, Object: object, Content: content, Outcome: api.Success}
}

// changeOne runs a statement that must find its row.
func changeOne(ctx context.Context, tx *store.Tx, query string, args ...any) error {
	changed, err := tx.Exec(ctx, query, args...)
	if err == nil && changed == 0 {
		return api.ErrNotFound
	}
	return err
}
