// Package upkeep watches over the data in the other compartments: that each
// still removes what it should, and that what they keep is right.
//
// It removes nothing itself. Every minute it asks each compartment how its
// retention jobs last ran ([Service.Jobs]), and raises one alarm for a job that
// stays failing or late. Periodically it has the issuer compare its cards with
// their copies, and history check itself ([Service.Check]). It handles counts
// and the issuer's card ids, and never a BSN or a pseudonym.
package upkeep

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Peers are whom the service asks, and whom it tells.
type Peers struct {
	Retention map[string]api.Retention // by compartment
	Cards     api.CardReconciler
	History   api.HistoryChecker
	Audit     api.Audit
	Courier   api.Courier
}

// A Service lives in the office's home.
type Service struct {
	home   *home.Home
	db     *store.DB
	policy privacy.Policy
	peers  Peers
	// Apart, because the audit log may be the very thing that is down.
	toAudit *outbox.Outbox[api.AuditEvent]
	toMail  *outbox.Outbox[api.Mail]
}

// New adds the service's jobs to a home whose store is open.
func New(h *home.Home, policy privacy.Policy, peers Peers) (s *Service, err error) {
	s = &Service{home: h, db: h.Store(), peers: peers}
	if s.policy, err = policy.Complete(); err != nil {
		return nil, err
	}
	h.Every(time.Hour, reportJob, s.checkIfDue)
	h.Every(time.Minute, "watch retention", s.watch)
	s.toAudit, err = outbox.New(h, "audit", func(ctx context.Context, e api.AuditEvent) error { return peers.Audit.Record(ctx, e) })
	if err != nil {
		return nil, err
	}
	s.toMail, err = outbox.New(h, "mail", func(ctx context.Context, m api.Mail) error {
		err := peers.Courier.SendMail(ctx, m)
		if errors.Is(err, api.ErrInvalid) {
			return errors.Join(outbox.ErrUndeliverable, err)
		}
		return err
	})
	return s, err
}

// Policy returns the periods that are in force.
func (s *Service) Policy() privacy.Policy { return s.policy }

// event is a disruption, unless there is no reason.
func (s *Service) event(actor, object, content, reason string) api.AuditEvent {
	e := api.AuditEvent{
		ID: rand.Text(), Time: s.home.Now(), Kind: api.KindTechnicalManagement, Application: s.home.Name, Actor: cmp.Or(actor, "job:upkeep"),
		Action: api.ActionRead, Object: object, Content: content, Outcome: api.Success,
	}
	if reason != "" {
		e.Kind, e.Outcome, e.Reason = api.KindDisruption, api.Failure, reason
	}
	return e
}

func (s *Service) mail(ctx context.Context, tx *store.Tx, subject, text string) error {
	for _, address := range s.policy.AlarmTo {
		mail := api.Mail{ID: rand.Text(), To: address, Subject: "Sluier: " + subject, Text: text + "\n\nRun 'sluier privacy report' for the present state.\n"}
		if err := s.toMail.Put(ctx, tx, "alarms", mail); err != nil {
			return err
		}
	}
	return nil
}
