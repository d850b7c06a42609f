// Package chipcheck runs the one-time check of an identity document for
// accounts, which may not learn a document's number or dates.
//
// It stores nothing. Between two commands the check travels with the caller,
// sealed under a key of the registry, and is worthless after ten minutes. The
// chip's data is read through a PACE channel that ends here, so accounts and
// the app, which relay it, see none of it.
package chipcheck

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

const lifetime = 10 * time.Minute

// A Checker implements [api.DocumentCheck].
type Checker struct {
	issuer api.Documents
	key    *vault.Key
	now    func() time.Time
}

type state struct {
	Session doccheck.Session
	Type    pca.DocumentType
	Trust   passive.Trust
	Expires time.Time
}

// Open returns the checker of the registry that lives in h.
func Open(h *home.Home, issuer api.Documents) (*Checker, error) {
	key, err := h.Vault.Key("document-checks")
	return &Checker{issuer, key, h.Now}, err
}

// BeginCheck implements [api.DocumentCheck].
func (c *Checker) BeginCheck(ctx context.Context, start api.CheckStart) (api.CheckStep, error) {
	held, err := c.issuer.Documents(ctx, api.DocumentQuery{Holder: start.VI, Type: start.Type})
	if err != nil {
		return api.CheckStep{}, err
	}
	s := state{Type: start.Type, Trust: held.Trust, Expires: c.now().Add(lifetime)}
	var step doccheck.Step
	s.Session, step, err = c.checker(s).Begin(held.Documents[:min(len(held.Documents), doccheck.MaxDocuments)])
	return c.answer(s, step, err)
}

// ContinueCheck implements [api.DocumentCheck].
func (c *Checker) ContinueCheck(_ context.Context, turn api.CheckTurn) (api.CheckStep, error) {
	s, ok := c.unseal(turn.State)
	if !ok {
		return api.CheckStep{Refused: pca.OutOfOrder}, nil
	}
	step, err := c.checker(s).Next(&s.Session, doccheck.NextRequest{Response: turn.Response})
	return c.answer(s, step, err)
}

func (c *Checker) unseal(sealed []byte) (s state, ok bool) {
	plain, err := c.key.Open(sealed)
	ok = err == nil && json.Unmarshal(plain, &s) == nil
	return s, ok && c.now().Before(s.Expires)
}

func (c *Checker) checker(s state) *doccheck.Checker {
	return &doccheck.Checker{Issuers: map[pca.DocumentType]passive.Trust{s.Type: s.Trust}, Now: c.now}
}

func (c *Checker) answer(s state, step doccheck.Step, err error) (api.CheckStep, error) {
	if refusal, ok := errors.AsType[*pca.Refusal](err); ok {
		return api.CheckStep{Refused: refusal.Reason}, nil
	}
	if err != nil || step.Done {
		return api.CheckStep{Step: step}, err
	}
	plain, err := json.Marshal(s)
	return api.CheckStep{Step: step, State: c.key.Seal(plain)}, err
}
