package history

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	daysObject = "history:days"
	// resealAfter is well within the audit log's retention, which is shorter than history's.
	resealAfter   = 60 * dayLength
	sealsInRecord = 120 // which fit in a record's content
)

// Audit is the audit log, which history both writes and reads.
type Audit interface {
	api.Audit
	Search(ctx context.Context, search api.AuditSearch) (api.AuditPage, error)
}

// Upkeep implements [api.HistoryUpkeep].
type Upkeep struct {
	log   *Log
	audit Audit
}

// Upkeep returns the side of history that deals with the audit log.
func (l *Log) Upkeep(audit Audit) *Upkeep { return &Upkeep{l, audit} }

// Schedule adds history's periodic jobs. Call it once, before the scheme is served.
func (u *Upkeep) Schedule() {
	u.log.home.Every(time.Hour, "seal days", u.Seal)
	u.log.home.Retain(time.Hour, "forget receipts", forgetReceipts)
}

// A seal is the audit log's word on a day.
type seal struct {
	logins int64
	digest string
}

func (l *Log) sealOf(d day, m multiset) seal {
	return seal{m.Logins, fmt.Sprintf("%x", l.key.Tag(fmt.Appendf(nil, "seal %s %d %x", d, m.Logins, m.Sum))[:len(m.Sum)])}
}

// Seal gives the audit log the past days that it lacks, that have grown, or
// whose seal is getting old.
func (u *Upkeep) Seal(ctx context.Context) error {
	l := u.log
	today := dayOf(l.home.Now().UnixMilli())
	var due []tally
	err := l.db.Each(ctx, func(r store.Row) error {
		var d day
		var sealed []byte
		err := r.Scan(&d, &sealed)
		if t, genuine := l.openTally(d, sealed); genuine && (t.SealedLogins != t.All.Logins || today-t.SealedOn >= resealAfter) {
			due = append(due, t)
		}
		return err
	}, "SELECT day_at, tally FROM days WHERE day_at < $1 ORDER BY day_at", today)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(due, sealsInRecord) {
		if err := u.sealDays(ctx, some, today); err != nil {
			return err
		}
	}
	return nil
}

func (u *Upkeep) sealDays(ctx context.Context, tallies []tally, today day) error {
	var content strings.Builder
	for _, t := range tallies {
		s := u.log.sealOf(t.Day, t.All)
		fmt.Fprintf(&content, "%s logins=%d digest=%s\n", t.Day, s.logins, s.digest)
	}
	if err := u.audit.Record(ctx, u.event(api.ActionCreate, daysObject, content.String())); err != nil {
		return err
	}
	return u.log.db.Write(ctx, func(tx *store.Tx) error {
		for _, sealed := range tallies {
			if err := u.log.retally(ctx, tx, sealed.Day, func(t *tally) { t.SealedLogins, t.SealedOn = sealed.All.Logins, today }); err != nil {
				return err
			}
		}
		return nil
	})
}

func (u *Upkeep) event(action api.Action, object, content string) api.AuditEvent {
	return api.AuditEvent{
		Kind: api.KindSecurityManagement, Application: u.log.home.Name, Actor: "system:history",
		Action: action, Object: object, Content: content, Outcome: api.Success,
	}
}

// testimony is all that the audit log says about the days.
type testimony struct {
	seals   map[day]seal
	horizon day // the days before it have expired
	latest  time.Time
}

func (u *Upkeep) testimony(ctx context.Context) (testimony, error) {
	t := testimony{seals: map[day]seal{}}
	search := api.AuditSearch{Reader: api.AuditUser{Actor: "system:history"}, Filter: api.AuditFilter{Object: daysObject}, Limit: maxPage}
	for {
		page, err := u.audit.Search(ctx, search)
		if err != nil {
			return t, fmt.Errorf("read the seals from the audit log: %w", err)
		}
		for _, record := range page.Records {
			if record.Application == u.log.home.Name {
				t.hear(record.AuditEvent)
			}
		}
		if search.After = page.Next; page.Next == "" {
			return t, nil
		}
	}
}

// hear keeps a day's fullest seal, and of equals the first. A day only grows, so
// sealing it again after it was tampered with clears nothing.
func (t *testimony) hear(e api.AuditEvent) {
	for line := range strings.Lines(e.Content) {
		date, rest, _ := strings.Cut(line, " ")
		midnight, err := time.Parse(time.DateOnly, date)
		if err != nil {
			continue
		}
		var s seal
		d := day(midnight.UnixMilli())
		if e.Action == api.ActionDelete {
			t.horizon = max(t.horizon, d)
		} else if _, err := fmt.Sscanf(rest, "logins=%d digest=%s", &s.logins, &s.digest); err == nil {
			if t.latest = e.Time; s.logins > t.seals[d].logins {
				t.seals[d] = s
			}
		}
	}
}
