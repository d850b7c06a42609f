package roster

import (
	"context"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
)

// ErrNoSession is for a session that has ended, or never was.
var ErrNoSession = errors.New("no session")

// Timeouts end a session.
type Timeouts struct{ Idle, Absolute time.Duration }

// StartSession begins a session, which belongs to the member's present certificate.
func (r *Roster) StartSession(ctx context.Context, m Member) (token.Token, error) {
	t, now := token.New(), r.now()
	return t, r.db.Write(ctx, func(tx *store.Tx) error {
		_, err := tx.Exec(ctx, "INSERT INTO sessions (token_hash, fingerprint, started_at, seen_at) VALUES ($1, $2, $3, $3)",
			t.Hash(), m.Certificate.Fingerprint, now)
		if err == nil {
			_, err = tx.Exec(ctx, "UPDATE staff SET last_login_at = $2 WHERE id = $1", m.ID, now)
		}
		return err
	})
}

// ResumeSession notes that a session is in use, and returns its certificate.
func (r *Roster) ResumeSession(ctx context.Context, t token.Token, limits Timeouts) (f Fingerprint, err error) {
	now := r.now()
	err = r.db.Returning(ctx, "UPDATE sessions SET seen_at = $2 WHERE token_hash = $1 AND seen_at > $3 AND started_at > $4 RETURNING fingerprint",
		t.Hash(), now, now.Add(-limits.Idle), now.Add(-limits.Absolute)).Scan(&f)
	if errors.Is(err, store.ErrNoRows) {
		err = ErrNoSession
	}
	return f, err
}

// EndSession ends a session, if there is one.
func (r *Roster) EndSession(ctx context.Context, t token.Token) error {
	_, err := r.db.Exec(ctx, "DELETE FROM sessions WHERE token_hash = $1", t.Hash())
	return err
}
