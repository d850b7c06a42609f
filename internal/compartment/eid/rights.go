package eid

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

const (
	rightsFile    = "reading-rights.json"
	rightsRefresh = time.Hour
	rightsRetry   = time.Minute
	rightsTimeout = 5 * time.Second
)

// heldRights spare the issuer a call for each reading, which would tell it when
// cards are used and make every login wait for it.
type heldRights struct {
	redacted.Value
	rights api.ReadingRights
	until  time.Time
}

func (s *Server) terminal(ctx context.Context) (*terminal.Terminal, error) {
	held := s.rights.Load()
	if held == nil || !s.home.Now().Before(held.until) {
		var err error
		if held, err = s.refreshRights(ctx); err != nil {
			return nil, err
		}
		s.rights.Store(held)
	}
	return &terminal.Terminal{Issuers: held.rights, SchemeKeys: s.config.SchemeKeys, Now: s.home.Now}, nil
}

// refreshRights falls back on the last copy while the issuer is down. That
// works until the terminal's certificate ends.
func (s *Server) refreshRights(ctx context.Context) (*heldRights, error) {
	now := s.home.Now()
	ctx, cancel := context.WithTimeout(ctx, rightsTimeout)
	defer cancel()
	rights, failure := s.peers.Authority.ReadingRights(ctx)
	if failure != nil {
		s.home.Log.Warn("the issuer gave no reading rights", "error", failure)
		kept, err := s.home.Vault.Get(rightsFile)
		if err != nil {
			return nil, errors.Join(failure, err)
		}
		held := &heldRights{until: now.Add(rightsRetry)}
		return held, json.Unmarshal(kept, &held.rights)
	}
	kept, err := json.Marshal(rights)
	if err != nil {
		return nil, err
	}
	// Replicas turn to a new certificate together, when it is due.
	held := &heldRights{rights: rights, until: now.Truncate(rightsRefresh).Add(rightsRefresh)}
	return held, s.home.Vault.Put(rightsFile, kept)
}
