package scheme

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

// A Restored is a compartment whose restore awaits an operator.
type Restored struct {
	Compartment string
	home.Restore
}

// Restores lists the compartments whose restore has not been acknowledged.
func (s *Scheme) Restores(ctx context.Context) ([]Restored, error) {
	var all []Restored
	for _, h := range s.homes {
		r, open, err := h.Restored(ctx)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", h.Name, err)
		}
		if open {
			all = append(all, Restored{h.Name, r})
		}
	}
	return all, nil
}

// noteRestores is part of opening, so that no restored scheme runs unrecorded,
// however the command that restored it ended.
func (s *Scheme) noteRestores(ctx context.Context) error {
	restores, err := s.Restores(ctx)
	if err != nil {
		return err
	}
	for _, r := range restores {
		event := api.AuditEvent{
			ID: "restore-" + r.ID + "-" + r.Compartment, Time: r.At,
			Kind: api.KindTechnicalManagement, Actor: r.Actor, Outcome: api.Success,
			Action: api.ActionUpdate, Object: "restore:" + r.Compartment,
			Content: "restored as it was at " + r.Since.Format(time.RFC3339),
		}
		if r.Compartment == "audit" && r.Checkpoint != "" {
			event.Content += "; the log that it replaces had reached " + r.Checkpoint
		}
		if err := s.Record(ctx, event); err != nil {
			return err
		}
	}
	if len(restores) > 0 {
		s.Log.Warn("a restore awaits an operator: run 'sluier restore status'")
	}
	return nil
}

// HoldsCards reports whether these restores stop card logins.
func HoldsCards(restores []Restored) bool {
	return slices.ContainsFunc(restores, func(r Restored) bool { return r.Compartment == "issuer" || r.Compartment == "status" })
}

// heldStatus adds the issuer's hold to that of status itself, since the issuer's
// outbox may have lost a revocation.
type heldStatus struct {
	api.StatusCheck
	issuer api.Hold
}

func (h heldStatus) Check(ctx context.Context, q api.CardQuery) (api.CardState, error) {
	if err := h.issuer.CheckHold(ctx); err != nil {
		return "", err
	}
	return h.StatusCheck.Check(ctx, q)
}

// ReplayCards has the issuer tell a restored status compartment what it missed.
func (s *Scheme) ReplayCards(ctx context.Context) (cards int, err error) {
	r, open, err := s.Home("status").Restored(ctx)
	if err != nil {
		return 0, err
	}
	if !open {
		return 0, fmt.Errorf("%w: status awaits no replay; see 'sluier restore status'", api.ErrNotFound)
	}
	return s.Issuer.Replay(ctx, r.Since)
}

// AcknowledgeRestore ends the hold. It is the operator's word that what
// happened since the backup has been done again.
func (s *Scheme) AcknowledgeRestore(ctx context.Context) error {
	restores, err := s.Restores(ctx)
	if err == nil && len(restores) == 0 {
		return fmt.Errorf("%w: no restore awaits acknowledgement", api.ErrNotFound)
	}
	for _, r := range restores {
		if err := s.Home(r.Compartment).Acknowledge(ctx); err != nil {
			return fmt.Errorf("%s: %w", r.Compartment, err)
		}
	}
	return err
}
