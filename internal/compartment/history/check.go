package history

import (
	"context"
	"crypto/hmac"
	"fmt"
	"maps"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A census is what the store holds of one day.
type census struct {
	genuine     multiset
	altered     int64
	tally       tally
	forgedTally bool
}

// Check implements [api.HistoryUpkeep]. Damage goes into the audit log as an incident.
func (u *Upkeep) Check(ctx context.Context) (api.HistoryCheck, error) {
	// A seal made after the census could count logins that the census missed.
	// An expiry that began during the census explains what is gone.
	before, err := u.testimony(ctx)
	if err != nil {
		return api.HistoryCheck{}, err
	}
	days, err := u.log.census(ctx)
	if err != nil {
		return api.HistoryCheck{}, err
	}
	result := u.log.judge(days, before)
	if len(result.Findings) > 0 {
		after, err := u.testimony(ctx)
		if err != nil {
			return api.HistoryCheck{}, err
		}
		before.horizon = after.horizon
		result = u.log.judge(days, before)
	}
	event := u.event(api.ActionRead, "history:check", fmt.Sprintf("logins: %d, days: %d", result.Logins, result.Days))
	if len(result.Findings) > 0 {
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, fmt.Sprintf("history was tampered with: %v", result.Findings)
	}
	return result, u.audit.Record(ctx, event)
}

// census reads logins and tallies in one statement, which sees both at one
// moment while logins go on.
func (l *Log) census(ctx context.Context) (map[day]census, error) {
	days := map[day]census{}
	return days, l.db.Each(ctx, func(stored store.Row) error {
		var r row
		var isTally bool
		var tag []byte
		if err := stored.Scan(&isTally, &r.minute, &tag, &r.pseudonym, &r.id, &r.provider, &r.providerName, &r.level, &r.means, &r.role); err != nil {
			return fmt.Errorf("history holds a row that it cannot have written: %w", err)
		}
		d := dayOf(r.minute)
		c := days[d]
		if isTally {
			var genuine bool
			c.tally, genuine = l.openTally(day(r.minute), tag)
			c.forgedTally = c.forgedTally || !genuine
		} else if want, term := l.mark(r); hmac.Equal(tag, want) {
			c.genuine = c.genuine.plus(multiset{1, term})
		} else {
			c.altered++
		}
		days[d] = c
		return nil
	}, `SELECT FALSE, minute_at, tag, pseudonym, id, provider, provider_name, level, means, role FROM logins
		UNION ALL SELECT TRUE, day_at, tally, NULL, NULL, '', '', 0, '', '' FROM days`)
}

func (l *Log) judge(days map[day]census, heard testimony) api.HistoryCheck {
	result := api.HistoryCheck{Sealed: heard.latest}
	all := slices.AppendSeq(slices.Collect(maps.Keys(days)), maps.Keys(heard.seals))
	slices.Sort(all)
	for _, d := range slices.Compact(all) {
		c, sealed := days[d], heard.seals[d]
		found := func(damage api.HistoryDamage, logins int64) {
			result.Findings = append(result.Findings, api.HistoryFinding{Day: d.String(), Damage: damage, Logins: logins})
		}
		present, written := c.genuine.Logins+c.altered, c.tally.All
		if result.Logins += present; present > 0 {
			result.Days++
		}
		if c.altered > 0 {
			found(api.HistoryAltered, c.altered)
		}
		switch {
		case d < heard.horizon:
		case c.forgedTally:
			found(api.HistoryMismatch, 0)
		case present < written.Logins:
			found(api.HistoryRemoved, written.Logins-present)
		case c.altered == 0 && c.genuine != written:
			found(api.HistoryMismatch, 0)
		case written.Logins < sealed.logins, sealed.logins > 0 && written.Logins == sealed.logins && l.sealOf(d, written) != sealed:
			found(api.HistoryRolledBack, sealed.logins-written.Logins)
		}
	}
	return result
}
