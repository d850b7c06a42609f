package book

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// The ways to find an account.
const (
	byID       = "id = $1"
	byUsername = "username = $1"
	byPerson   = "pseudonym = $1 AND state <> 'requested'"
	byRequest  = "pseudonym = $1 AND state = 'requested'"
	byApp      = "id = (SELECT account FROM means WHERE id = $1 AND kind = 'app')"
)

var errNoAccount = fmt.Errorf("account %w", api.ErrNotFound)

func load[Key ~string | api.Subject](ctx context.Context, q store.Querier, where string, key Key) (*account, error) {
	a, err := loadRow(ctx, q, where, key)
	if err != nil {
		return nil, err
	}
	a.means, err = store.All(ctx, q, func(row store.Row) (m means, err error) {
		err = row.Scan(&m.id, &m.kind, &m.active, &m.label, &m.phone, &m.secret, &m.publicKey, &m.added, &m.used, &m.until)
		return m, err
	}, `SELECT id, kind, active, label, phone, secret, public_key, added_at, used_at, until_at
		FROM means WHERE account = $1 ORDER BY added_at, id`, a.id)
	return a, err
}

func loadRow[Key ~string | api.Subject](ctx context.Context, q store.Querier, where string, key Key) (*account, error) {
	a := new(account)
	err := q.Row(ctx, `
		SELECT id, username, password_hash, pip, pseudonym, state, state_before, email, language, always_two_factors, epoch,
			created_at, state_at, password_at, last_login_at, last_means, earlier_login_at, earlier_means, reminded_at, warned
		FROM accounts WHERE `+where, key).Scan(
		&a.id, &a.username, &a.hash, &a.pip, &a.pseudonym, &a.state, &a.before, &a.email, &a.language, &a.alwaysTwoFactors, &a.epoch,
		&a.created, &a.stateSince, &a.passwordSince, &a.last.Time, &a.last.Means, &a.earlier.Time, &a.earlier.Means, &a.reminded, &a.warned)
	if errors.Is(err, store.ErrNoRows) {
		return nil, errNoAccount
	}
	return a, err
}

// insert claims an account's username, as a request. The edit that follows fills in the rest.
func insert(ctx context.Context, tx *store.Tx, a *account) (added bool, err error) {
	n, err := tx.Exec(ctx, `
		INSERT INTO accounts (id, username, password_hash, pip, pseudonym, state, state_before, email, language, always_two_factors,
			epoch, created_at, state_at, password_at, last_means, earlier_means, reminded_at, warned)
		VALUES ($1, $2, $3, $4, $5, 'requested', '', '', $6, FALSE, 0, $7, $7, $7, '', '', $7, FALSE) ON CONFLICT DO NOTHING`,
		a.id, a.username, a.hash, a.pip, a.pseudonym, a.language, a.created)
	return n == 1, err
}

// save writes an account, and those of its means that differ from how they were.
func save(ctx context.Context, tx *store.Tx, a, was *account, due time.Time) error {
	_, err := tx.Exec(ctx, `
		UPDATE accounts SET password_hash = $2, state = $3, state_before = $4, email = $5, language = $6, always_two_factors = $7,
			epoch = $8, state_at = $9, password_at = $10, last_login_at = $11, last_means = $12, earlier_login_at = $13,
			earlier_means = $14, reminded_at = $15, warned = $16, due_at = $17
		WHERE id = $1`,
		a.id, a.hash, a.state, a.before, a.email, a.language, a.alwaysTwoFactors, a.epoch, a.stateSince, a.passwordSince,
		a.last.Time, a.last.Means, a.earlier.Time, a.earlier.Means, a.reminded, a.warned, due)
	for _, m := range was.means {
		if err == nil && a.byID(m.id) == nil {
			_, err = tx.Exec(ctx, "DELETE FROM means WHERE id = $1", m.id)
		}
	}
	for _, m := range a.means {
		if err == nil && !reflect.DeepEqual(&m, was.byID(m.id)) {
			_, err = tx.Exec(ctx, `
				INSERT INTO means (id, account, kind, active, label, phone, secret, public_key, added_at, used_at, until_at)
				VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
				ON CONFLICT (id) DO UPDATE SET active = $4, secret = $7, used_at = $10, until_at = $11`,
				m.id, a.id, m.kind, m.active, m.label, m.phone, m.secret, m.publicKey, m.added, m.used, m.until)
		}
	}
	return err
}
