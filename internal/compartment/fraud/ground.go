package fraud

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const maxCaseEvents = 1000

// A scope is the events of one person or one address, within a period.
type scope struct {
	person       api.Subject
	addressTag   []byte
	from, before time.Time
}

// OpenCase implements [api.FraudCases].
func (l *Log) OpenCase(ctx context.Context, o api.CaseOpening) (api.CaseID, error) {
	s := step{CaseAct: api.CaseAct{Staff: o.Staff, Case: api.CaseID(rand.Text()), Text: o.Reason}, kind: api.CaseOpened}
	return unless(l.attempt(ctx, s, func() error {
		within, err := l.scopeOf(ctx, o)
		if err != nil {
			return err
		}
		found, partial, err := l.gather(ctx, within)
		if err != nil {
			return err
		}
		return l.db.Write(ctx, func(tx *store.Tx) error {
			if err := l.insertCase(ctx, tx, s.Case, o, partial); err != nil {
				return err
			}
			if err := insertEvidence(ctx, tx, s.Case, found); err != nil {
				return err
			}
			return l.addStep(ctx, tx, s)
		})
	}), s.Case)
}

// checkGround demands what each ground needs, and refuses what would widen it.
func checkGround(o api.CaseOpening) error {
	alert, person, address := o.Alert != "", o.Subject != nil, o.Address.IsValid()
	switch o.Ground {
	case api.GroundReport:
		if !person || alert || address {
			return invalidf("a case on a citizen's report is about that citizen alone")
		}
	case api.GroundPattern:
		if !alert || person || address || !o.From.IsZero() || !o.Before.IsZero() {
			return invalidf("a case on a pattern is about one alert, which sets its period")
		}
	case api.GroundOrder:
		if alert || person == address {
			return invalidf("a case on an authority's order is about one person or one address")
		}
		if err := needText("reference to the authority and its order", o.Reference); err != nil {
			return err
		}
	default:
		return invalidf("a case needs a ground: %s, %s or %s", api.GroundReport, api.GroundPattern, api.GroundOrder)
	}
	if !o.Before.IsZero() && !o.From.Before(o.Before) {
		return invalidf("the period ends before it starts")
	}
	if err := checkText(o.Reference); err != nil {
		return err
	}
	return needText("reason", o.Reason)
}

func (l *Log) scopeOf(ctx context.Context, o api.CaseOpening) (s scope, err error) {
	if err := checkGround(o); err != nil {
		return s, err
	}
	s.from, s.before = o.From, o.Before
	switch {
	case o.Alert != "":
		return alertScope(ctx, l.db, o.Alert)
	case o.Subject != nil:
		s.person, err = api.OpenSubject(l.ring, o.Subject)
	default:
		s.addressTag = l.addressTag(o.Address)
	}
	return s, err
}

// evidence is an event on its way into a case.
type evidence struct {
	api.CaseEvent
	person, address, target []byte
	pi                      *string
	sealedAddress           []byte
}

// gather returns the newest events of a scope, oldest first.
func (l *Log) gather(ctx context.Context, s scope) (found []evidence, partial bool, err error) {
	column, value := "address_tag", s.addressTag
	if value == nil {
		column, value = "pseudonym", s.person.Secret
	}
	if s.before.IsZero() {
		s.before = l.home.Now().Add(time.Hour) // past any replica's clock
	}
	found, err = store.All(ctx, l.db, func(row store.Row) (e evidence, err error) {
		err = row.Scan(&e.Time, &e.Kind, &e.Means, &e.Level, &e.person, &e.address, &e.target, &e.pi, &e.sealedAddress)
		return e, err
	}, `SELECT happened_at, kind, means, level, pseudonym, address_tag, target, pi, address_sealed FROM events
		WHERE `+column+` = $1 AND happened_at >= $2 AND happened_at < $3 ORDER BY happened_at DESC LIMIT $4`,
		value, s.from.UnixMilli(), s.before, maxCaseEvents+1)
	if partial = len(found) > maxCaseEvents; partial {
		found = found[:maxCaseEvents]
	}
	slices.Reverse(found)
	return found, partial, err
}

func (l *Log) insertCase(ctx context.Context, tx *store.Tx, id api.CaseID, o api.CaseOpening, partial bool) error {
	if o.Alert != "" {
		if err := settledOnce(tx.Exec(ctx, "UPDATE alerts SET case_id = $2 WHERE id = $1 AND case_id = ''", o.Alert, id)); err != nil {
			return err
		}
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO cases (id, ground, reference, alert_id, is_partial, steps, opened_by, opened_at) VALUES ($1, $2, $3, $4, $5, 0, $6, $7)`,
		id, o.Ground, o.Reference, o.Alert, partial, o.Staff.Actor, l.home.Now())
	return err
}

func insertEvidence(ctx context.Context, tx *store.Tx, id api.CaseID, found []evidence) error {
	people, addresses, targets := numbering{}, numbering{}, numbering{}
	for i, e := range found {
		_, err := tx.Exec(ctx, `
			INSERT INTO case_events (case_id, number, happened_at, kind, means, level, person_number, address_number, target_number, pi, address_sealed)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`,
			id, i+1, e.Time, e.Kind, e.Means, e.Level, people.of(e.person), addresses.of(e.address), targets.of(e.target), e.pi, e.sealedAddress)
		if err != nil {
			return err
		}
	}
	return nil
}

// A numbering counts distinct values from 1, in the order in which they come.
type numbering map[string]int

func (n numbering) of(value []byte) int {
	if len(value) > 0 && n[string(value)] == 0 {
		n[string(value)] = len(n) + 1
	}
	return n[string(value)]
}
