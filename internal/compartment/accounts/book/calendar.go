package book

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	expiryWarning = 30 * day
	calendarBatch = 256
)

// An appointment is something that happens to an account if nothing else does first.
type appointment struct {
	at time.Time
	do func(*edit)
}

// calendar returns an account's appointments, the earliest first. Keeping one
// takes it off the calendar.
func (b *Book) calendar(a *account) []appointment {
	var all []appointment
	on := func(at time.Time, do func(*edit)) { all = append(all, appointment{at, do}) }
	warn := func(at time.Time, text string, deadline time.Time) {
		if !a.warned {
			on(at, func(e *edit) {
				if e.warned = true; e.now.Before(deadline) {
					e.notify(post.Notice{Text: text, Until: deadline})
				}
			})
		}
	}
	letter := b.config.LetterLifetime

	switch a.state {
	case api.AccountRequested:
		warn(a.created.Add(letter*2/3), "activate-soon", a.created.Add(letter))
		on(a.created.Add(requestLife*letter), func(e *edit) { e.erase("never activated", bySchedule) })
	case api.AccountExpired, api.AccountDeceased:
		on(a.stateSince.Add(b.config.Retention), func(e *edit) { e.erase(string(e.state), bySchedule) })
	case api.AccountActive:
		end := slices.MaxFunc([]time.Time{a.stateSince, a.last.Time}, time.Time.Compare).Add(b.config.IdleLifetime)
		warn(end.Add(-expiryWarning), "expires-soon", end)
		on(end, func(e *edit) {
			e.become(api.AccountExpired)
			e.record(api.ActionUpdate, "state=expired", bySchedule)
			e.tell("expired")
		})
		on(a.reminded.Add(year), func(e *edit) {
			if e.reminded = e.now; e.now.Before(end) {
				e.tell("yearly")
			}
		})
		for _, m := range a.means {
			switch {
			case !m.active:
				on(m.added.Add(letter), func(e *edit) { e.drop(m.id) })
			case m.kind == api.MeansDevice:
				on(m.until, func(e *edit) { e.drop(m.id) })
			case m.kind == api.MeansApp && !m.until.IsZero():
				on(m.until, func(e *edit) {
					e.byID(m.id).until = time.Time{}
					e.tell("check-lapsed")
				})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b appointment) int { return a.at.Compare(b.at) })
	return all
}

func (b *Book) nextDue(a *account) time.Time {
	if all := b.calendar(a); len(all) > 0 {
		return all[0].at
	}
	return time.Time{}
}

func (b *Book) followCalendar(ctx context.Context, s *home.Sweep) {
	erased, err := b.editDue(ctx)
	s.Note("accounts", erased, err)
}

func (b *Book) editDue(ctx context.Context) (erased int64, err error) {
	for {
		due, err := store.All(ctx, b.db, store.Column[api.AccountID],
			"SELECT id FROM accounts WHERE due_at <= $1 LIMIT $2", b.home.Now(), calendarBatch)
		if err != nil || len(due) == 0 {
			return erased, err
		}
		for _, id := range due {
			var removed bool
			err := b.edit(ctx, id, func(e *edit) error {
				keepAppointments(e)
				removed = e.removed
				return nil
			})
			if err != nil && !errors.Is(err, errNoAccount) {
				return erased, err
			}
			if removed {
				erased++
			}
		}
	}
}

func keepAppointments(e *edit) {
	for !e.removed && e.err == nil {
		all := e.book.calendar(e.account)
		if len(all) == 0 || all[0].at.UnixMilli() > e.now.UnixMilli() {
			break
		}
		all[0].do(e)
	}
}

// readDeaths follows the registry's notices, each in one transaction with its position.
func (b *Book) readDeaths(ctx context.Context) error {
	for {
		position, err := store.Column[int64](b.db.Row(ctx, "SELECT position FROM death_notices"))
		if err != nil {
			return err
		}
		deaths, err := b.peers.Applicants.Deaths(ctx, api.DeathQuery{After: position})
		if err != nil || len(deaths) == 0 {
			return err
		}
		for _, death := range deaths {
			if err := b.noteDeath(ctx, death); err != nil {
				return err
			}
		}
	}
}

func (b *Book) noteDeath(ctx context.Context, death api.Death) error {
	person, err := api.OpenSubject(b.config.Ring, death.Subject)
	if err != nil {
		return err
	}
	return b.write(ctx, func(root *edit) error {
		fresh, err := root.tx.Exec(ctx, "UPDATE death_notices SET position = $1 WHERE position < $1", death.Position)
		if err != nil || fresh == 0 {
			return err
		}
		if !death.Retracted {
			root.keep(root.ofPerson(byRequest, person, func(e *edit) error { e.erase("deceased", bySchedule); return nil }))
		}
		return root.ofPerson(byPerson, person, func(e *edit) error {
			switch deceased := e.state == api.AccountDeceased; {
			case deceased && death.Retracted:
				e.become(e.before)
			case !deceased && !death.Retracted:
				e.before = e.state
				e.become(api.AccountDeceased)
			default:
				return nil
			}
			e.record(api.ActionUpdate, "state="+string(e.state), bySchedule)
			return nil
		})
	})
}
