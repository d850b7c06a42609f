package servicedesk

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A request is a citizen's for access (GDPR article 15) or correction (16).
type request struct {
	ID, Kind, Reference string
	NotedBy, ClosedBy   string
	Received, Due       time.Time // the start of those days
	Extended            bool
	Outcome             string
	Closed              time.Time

	Overdue bool
}

// monthsAfter ends on the same date, or on the last day of a month that lacks
// it (Regulation 1182/71, article 3(2)(c)).
func monthsAfter(day time.Time, months int) time.Time {
	day = day.In(pages.Netherlands())
	later := day.AddDate(0, months, 0)
	if later.Day() != day.Day() {
		return later.AddDate(0, 0, -later.Day())
	}
	return later
}

const selectRequests = "SELECT id, kind, reference, noted_by, closed_by, received_at, due_at, extended, outcome, closed_at FROM requests"

func today(v *console.Visit) time.Time {
	day, _ := console.Day(console.DayOf(v.Now()))
	return day
}

func scanRequest(today time.Time) func(store.Row) (request, error) {
	return func(row store.Row) (r request, err error) {
		err = row.Scan(&r.ID, &r.Kind, &r.Reference, &r.NotedBy, &r.ClosedBy, &r.Received, &r.Due, &r.Extended, &r.Outcome, &r.Closed)
		if errors.Is(err, store.ErrNoRows) {
			err = api.ErrNotFound
		}
		r.Overdue = r.Outcome == "" && r.Due.Before(today)
		return r, err
	}
}

func (d Desk) request(v *console.Visit) (request, error) {
	return scanRequest(today(v))(d.db.Row(v.Context(), selectRequests+" WHERE id = $1", v.R.PathValue("id")))
}

func (r request) event(action api.Action, content string) api.AuditEvent {
	return api.AuditEvent{Project: "request:" + r.ID, Action: action, Object: "request:" + r.ID, Content: content}
}

// Requests shows the requests: first the open ones, by deadline.
func (d Desk) Requests(v *console.Visit) error {
	requests, err := store.All(v.Context(), d.db, scanRequest(today(v)),
		selectRequests+" ORDER BY closed_at IS NOT NULL, closed_at DESC, due_at, id LIMIT $1 OFFSET $2", console.PageSize, v.Skip())
	if err != nil {
		return err
	}
	v.Fill(url.Values{"received": {console.DayOf(v.Now())}})
	return v.Show("requests", requests)
}

// Pressing counts the open requests that are due within a week, or overdue.
func (d Desk) Pressing(v *console.Visit) (int, error) {
	return store.Column[int](d.db.Row(v.Context(), "SELECT COUNT(*) FROM requests WHERE outcome = '' AND due_at <= $1", v.Now().AddDate(0, 0, 7)))
}

// NoteRequest registers a request, which is due in a month (GDPR article 12(3)).
func (d Desk) NoteRequest(v *console.Visit) (err error) {
	r := request{ID: strings.ToLower(rand.Text()[:10])}
	if r.Kind, err = console.OneOf(v, "request_kind", "access", "correction"); err != nil {
		return err
	}
	if r.Reference, err = v.Text("reference"); err != nil {
		return err
	}
	switch r.Received, err = console.Day(v.Field("received")); {
	case err != nil || r.Received.IsZero():
		return refusal.BadDate
	case r.Received.After(v.Now()):
		return refusal.ReceivedLater
	}
	if err := v.Record(r.event(api.ActionCreate, r.Kind)); err != nil {
		return err
	}
	_, err = d.db.Exec(v.Context(), `INSERT INTO requests (id, kind, reference, noted_by, received_at, due_at, extended, outcome, closed_by)
		VALUES ($1, $2, $3, $4, $5, $6, FALSE, '', '')`, r.ID, r.Kind, r.Reference, v.Actor(), r.Received, monthsAfter(r.Received, 1))
	if err != nil {
		return err
	}
	return v.Done("/requests/" + r.ID)
}

// Request shows one request.
func (d Desk) Request(v *console.Visit) error {
	r, err := d.request(v)
	if err != nil {
		return err
	}
	return v.Show("request", r)
}

// ExtendRequest adds two months, once, and only within the first (GDPR article 12(3)).
func (d Desk) ExtendRequest(v *console.Visit) error {
	r, err := d.request(v)
	if err != nil {
		return err
	}
	return d.update(v, r, "extended", refusal.CannotExtend,
		"UPDATE requests SET extended = TRUE, due_at = $2 WHERE id = $1 AND outcome = '' AND NOT extended AND due_at >= $3",
		r.ID, monthsAfter(r.Received, 3), today(v))
}

// CloseRequest records how a request ended.
func (d Desk) CloseRequest(v *console.Visit) error {
	r, err := d.request(v)
	if err != nil {
		return err
	}
	outcome, err := console.OneOf(v, "ending", "answered", "referred", "refused", "withdrawn")
	if err != nil {
		return err
	}
	return d.update(v, r, outcome, refusal.RequestClosed,
		"UPDATE requests SET outcome = $2, closed_by = $3, closed_at = $4 WHERE id = $1 AND outcome = ''", r.ID, outcome, v.Actor(), v.Now())
}

func (d Desk) update(v *console.Visit, r request, what string, otherwise refusal.Reason, statement string, args ...any) error {
	changed, err := d.db.Exec(v.Context(), statement, args...)
	if err != nil {
		return err
	}
	if changed == 0 {
		return otherwise
	}
	if err := v.Record(r.event(api.ActionUpdate, what)); err != nil {
		return err
	}
	return v.Done("/requests/" + r.ID)
}

// Extract sends what the desk can see of a citizen, as a file for that citizen.
func (d Desk) Extract(v *console.Visit) error {
	r, err := d.request(v)
	if err != nil {
		return err
	}
	if r.Outcome != "" {
		return refusal.RequestClosed
	}
	bsn, err := v.BSN()
	if err != nil {
		return err
	}
	event := r.event(api.ActionRead, "extract")
	event.Export = api.Export{What: "one citizen's account, cards and means", Recipient: "the author of request " + r.ID}
	if err := v.Record(event); err != nil {
		return err
	}
	found, err := d.gather(v.Context(), v.Actor(), bsn)
	if err != nil {
		return err
	}
	v.Attach("request-"+r.ID+".json", "application/json")
	file := json.NewEncoder(v.W)
	file.SetIndent("", "  ")
	return file.Encode(found)
}
