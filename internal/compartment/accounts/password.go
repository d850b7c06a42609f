package accounts

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	maxTries    = 3
	guessWindow = 24 * time.Hour
	lockOut     = 15 * time.Minute
	maxWaiting  = 256 // password checks under way; more are refused at once
)

// A refusal is why a password did not log in. It is the key of its text and
// the reason in the audit log, and the same whether or not the username exists.
type refusal string

const (
	errWrongPassword refusal = "wrong-password"
	errLockedOut     refusal = "locked-out"
	errBusy          refusal = "busy"
)

func (r refusal) Error() string { return string(r) }

type account struct {
	id   string
	hash string
	pip  polymorph.PIP
}

// turns has the checks of one username wait for each other, so that a burst of
// right passwords is not taken for guessing. The limit itself rests on the
// store, and holds across processes.
type turns struct {
	waiting atomic.Int32
	names   [256]sync.Mutex
}

// checkPassword returns the PIP of an account whose password is right, once the
// attempt is on record.
func (s *Service) checkPassword(ctx context.Context, username string, password api.Password, visitor api.Visitor) (polymorph.PIP, error) {
	username = strings.ToLower(strings.TrimSpace(username))
	name := s.names.Tag([]byte(username))
	a, err := s.try(ctx, username, name, password)

	event := api.AuditEvent{
		Kind: api.KindUserAction, Application: s.home.Name,
		Action: api.ActionLogin, Object: "password", Outcome: api.Success,
	}.From(visitor)
	if a.id != "" {
		event.Actor = "account:" + a.id
	}
	var refused refusal
	switch {
	case errors.As(err, &refused):
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, string(refused)
	case err != nil:
		return polymorph.PIP{}, err
	}
	if err := s.peers.Audit.Record(ctx, event); err != nil {
		return polymorph.PIP{}, err
	}
	if refused == "" {
		return a.pip, nil
	}
	if refused != errBusy {
		guess := api.FraudEvent{Kind: api.FraudWrongSecret, Visitor: visitor, Means: api.MeansPassword, Target: s.names.Tag(name)}
		if err := s.peers.Fraud.Report(ctx, guess); err != nil {
			return polymorph.PIP{}, err
		}
	}
	return polymorph.PIP{}, refused
}

// try does the same work for a username that does not exist.
func (s *Service) try(ctx context.Context, username string, name []byte, password api.Password) (account, error) {
	defer s.turns.waiting.Add(-1)
	if s.turns.waiting.Add(1) > maxWaiting {
		return account{}, errBusy
	}
	turn := &s.turns.names[name[0]]
	turn.Lock()
	defer turn.Unlock()

	a := account{hash: noPassword}
	err := s.db.Row(ctx, "SELECT id, password_hash, pip FROM accounts WHERE username = $1", username).Scan(&a.id, &a.hash, &a.pip)
	if err != nil && !errors.Is(err, store.ErrNoRows) {
		return a, err
	}
	tries, err := s.countTry(ctx, name)
	if err != nil {
		return a, err
	}
	if tries > maxTries {
		return a, errLockedOut
	}
	right, err := s.hasher.matches(ctx, password, a.hash)
	switch {
	case err != nil:
		return a, err
	case !right && tries == maxTries:
		return a, errLockedOut
	case !right:
		return a, errWrongPassword
	}
	_, err = s.db.Exec(ctx, "DELETE FROM guesses WHERE name = $1", name)
	return a, err
}

// countTry spends a try before the password is looked at, so that parallel
// guesses get no more of them. The last try starts the lock-out.
func (s *Service) countTry(ctx context.Context, name []byte) (tries int, err error) {
	now := s.home.Now()
	return store.Column[int](s.db.Returning(ctx, `
		INSERT INTO guesses (name, tries, expires_at) VALUES ($1, 1, $3)
		ON CONFLICT (name) DO UPDATE SET
			tries = CASE WHEN guesses.expires_at <= $2 THEN 1 ELSE guesses.tries + 1 END,
			expires_at = CASE WHEN guesses.expires_at <= $2 THEN $3 WHEN guesses.tries + 1 = $4 THEN $5 ELSE guesses.expires_at END
		RETURNING tries`, name, now, now.Add(guessWindow), maxTries, now.Add(lockOut)))
}

func (s *Service) forgetGuesses(ctx context.Context) error {
	_, err := s.db.Exec(ctx, "DELETE FROM guesses WHERE expires_at <= $1", s.home.Now())
	return err
}
