package fraud

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const maxPage = 100

// raise stores an alert, and with it all that must be sent.
func (l *Log) raise(ctx context.Context, tx *store.Tx, r rule, e event) error {
	alert := api.FraudAlert{ID: api.AlertID(rand.Text()), Rule: r.name, Count: r.Threshold, Since: e.at.Add(-r.Window).UTC(), Raised: e.at.UTC()}
	person, address := api.Subject{}, e.addressTag
	if r.personal {
		person, address = e.pseudonym, nil
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO alerts (id, rule, threshold, pseudonym, address_tag, since_at, raised_at, until_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		alert.ID, alert.Rule, alert.Count, person, address, alert.Since, alert.Raised, e.at.Add(r.Window))
	if err == nil && r.personal && !e.PP.IsZero() {
		err = l.post.notices.Put(ctx, tx, string(alert.ID), notice{e.PP, api.Notice{Rule: r.name, Means: e.Means, Hour: e.at.Truncate(time.Hour)}})
	}
	if err != nil {
		return err
	}
	return l.post.announce(ctx, tx, alert)
}

// Alerts implements [api.FraudAlerts].
func (l *Log) Alerts(ctx context.Context, q api.FraudQuery) ([]api.FraudAlert, error) {
	return list(ctx, l, q, "fraud:alerts", func(row store.Row) (a api.FraudAlert, err error) {
		err = row.Scan(&a.ID, &a.Rule, &a.Count, &a.Since, &a.Raised, &a.Case, &a.DismissedBy, &a.Reason)
		return a, err
	}, `SELECT id, rule, threshold, since_at, raised_at, case_id, dismissed_by, reason FROM alerts
		WHERE NOT $1 OR (case_id = '' AND dismissed_by = '') ORDER BY raised_at DESC, id LIMIT $2 OFFSET $3`)
}

// list answers a query, whose parameters are OpenOnly, Limit and Skip.
func list[T any](ctx context.Context, l *Log, q api.FraudQuery, object string, scan func(store.Row) (T, error), query string) (page []T, err error) {
	if q.Limit <= 0 || q.Limit > maxPage {
		q.Limit = maxPage
	}
	event := l.deed(q.Staff, api.ActionSearch, object)
	event.Query = fmt.Sprintf("open=%t skip=%d limit=%d", q.OpenOnly, q.Skip, q.Limit)
	err = l.audited(ctx, event, func() error {
		page, err = store.All(ctx, l.db, scan, query, q.OpenOnly, q.Limit, max(q.Skip, 0))
		return err
	})
	return unless(err, page)
}

// Dismiss implements [api.FraudAlerts].
func (l *Log) Dismiss(ctx context.Context, d api.FraudDismissal) error {
	return l.audited(ctx, l.deed(d.Staff, api.ActionUpdate, "fraud:alert:"+clip(d.Alert)), func() error {
		if err := needText("reason", d.Reason); err != nil {
			return err
		}
		if _, err := alertScope(ctx, l.db, d.Alert); err != nil {
			return err
		}
		return settledOnce(l.db.Exec(ctx,
			"UPDATE alerts SET dismissed_by = $2, reason = $3 WHERE id = $1 AND case_id = '' AND dismissed_by = ''", d.Alert, d.Staff.Actor, d.Reason))
	})
}

func settledOnce(changed int64, err error) error {
	if err == nil && changed == 0 {
		return fmt.Errorf("%w: someone has dealt with this alert already", api.ErrExists)
	}
	return err
}

// alertScope covers the window that led to an alert, and the one in which it kept quiet.
func alertScope(ctx context.Context, q store.Querier, id api.AlertID) (s scope, err error) {
	err = q.Row(ctx, "SELECT pseudonym, address_tag, since_at, until_at FROM alerts WHERE id = $1", id).Scan(&s.person, &s.addressTag, &s.from, &s.before)
	if errors.Is(err, store.ErrNoRows) {
		err = fmt.Errorf("%w: there is no such alert, or it has expired", api.ErrNotFound)
	}
	return s, err
}
