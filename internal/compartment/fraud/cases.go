package fraud

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const selectCase = `
	SELECT id, ground, reference, alert_id, opened_by, opened_at, closed_at, is_partial,
		(SELECT count(*) FROM case_requests WHERE case_id = cases.id AND state = 'pending')
	FROM cases `

func scanCase(row store.Row) (c api.Case, err error) {
	err = row.Scan(&c.ID, &c.Ground, &c.Reference, &c.Alert, &c.OpenedBy, &c.Opened, &c.Closed, &c.Partial, &c.Pending)
	return c, err
}

// Cases implements [api.FraudCases].
func (l *Log) Cases(ctx context.Context, q api.FraudQuery) ([]api.Case, error) {
	return list(ctx, l, q, "fraud:cases", scanCase, selectCase+"WHERE NOT $1 OR closed_at IS NULL ORDER BY opened_at DESC, id LIMIT $2 OFFSET $3")
}

// CaseFile implements [api.FraudCases]. The last step is this look.
func (l *Log) CaseFile(ctx context.Context, look api.CaseAct) (file api.CaseFile, err error) {
	look.Text = ""
	s := step{CaseAct: look, kind: api.CaseViewed}
	err = l.attempt(ctx, s, func() error {
		if err := l.file(ctx, s, nil); err != nil {
			return err
		}
		file, err = l.read(ctx, look.Case)
		return err
	})
	return unless(err, file)
}

func (l *Log) read(ctx context.Context, id api.CaseID) (f api.CaseFile, err error) {
	if f.Case, err = scanCase(l.db.Row(ctx, selectCase+"WHERE id = $1", id)); err != nil {
		return f, err
	}
	f.Events, err = store.All(ctx, l.db, func(row store.Row) (e api.CaseEvent, err error) {
		err = row.Scan(&e.Number, &e.Time, &e.Kind, &e.Means, &e.Level, &e.Person, &e.Address, &e.Target)
		return e, err
	}, `SELECT number, happened_at, kind, means, level, person_number, address_number, target_number
		FROM case_events WHERE case_id = $1 ORDER BY number`, id)
	if err != nil {
		return f, err
	}
	if f.Requests, err = store.All(ctx, l.db, l.scanRequest, selectRequest+"ORDER BY asked_at, id", id); err != nil {
		return f, err
	}
	f.Steps, err = store.All(ctx, l.db, func(row store.Row) (s api.CaseStep, err error) {
		err = row.Scan(&s.Time, &s.Actor, &s.Kind, &s.Request, &s.Text)
		return s, err
	}, "SELECT taken_at, actor, kind, request_id, text FROM case_steps WHERE case_id = $1 ORDER BY number", id)
	return f, err
}

// AddNote implements [api.FraudCases].
func (l *Log) AddNote(ctx context.Context, note api.CaseAct) error {
	return l.take(ctx, step{CaseAct: note, kind: api.CaseNoted}, func(*store.Tx) error { return needText("note", note.Text) })
}

// CloseCase implements [api.FraudCases]. It erases all that an order could reveal.
func (l *Log) CloseCase(ctx context.Context, conclusion api.CaseAct) error {
	return l.take(ctx, step{CaseAct: conclusion, kind: api.CaseClosed}, func(tx *store.Tx) error {
		if err := needText("conclusion", conclusion.Text); err != nil {
			return err
		}
		for _, statement := range []string{
			"UPDATE case_requests SET state = 'lapsed', signed_order = NULL WHERE case_id = $1 AND state IN ('pending', 'approved')",
			"UPDATE case_events SET pi = NULL, address_sealed = NULL WHERE case_id = $1",
		} {
			if _, err := tx.Exec(ctx, statement, conclusion.Case); err != nil {
				return err
			}
		}
		_, err := tx.Exec(ctx, "UPDATE cases SET closed_at = $2 WHERE id = $1", conclusion.Case, l.home.Now())
		return err
	})
}
