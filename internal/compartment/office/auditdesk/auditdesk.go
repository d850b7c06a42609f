// Package auditdesk is the privacy officer's and the CISO's pages on the audit
// log: searching, a timeline, exports, the periodic review, and revealing a
// record's address under four eyes. The log records each reading itself.
package auditdesk

import (
	"html/template"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// A Desk serves a log.
type Desk struct{ log api.AuditReader }

// New returns the desk, and defines its kind of change.
func New(log api.AuditReader, q *foureyes.Queue) Desk {
	d := Desk{log}
	foureyes.Define(q, foureyes.Rules[revelation]{Right: access.RevealInLog, Deliver: d.reveal})
	return d
}

// terms are the fields of a search, in its form and in its URL.
var terms = []string{"record", "project", "actor", "object", "action", "kind", "outcome", "day", "from", "until", "order"}

func filterOf(q url.Values) (f api.AuditFilter, err error) {
	f = api.AuditFilter{
		ID: q.Get("record"), Project: q.Get("project"), Actor: q.Get("actor"), Object: q.Get("object"), Day: q.Get("day"),
		Action: api.Action(q.Get("action")), Kind: api.EventKind(q.Get("kind")), Outcome: api.Outcome(q.Get("outcome")),
	}
	if _, err = console.Day(f.Day); err != nil {
		return f, err
	}
	if f.From, err = console.Day(q.Get("from")); err != nil {
		return f, err
	}
	f.Before, err = console.DayAfter(q.Get("until"))
	return f, err
}

// Ask turns the form into a URL. The form is posted, so that a BSN typed in it never gets that far.
func (d Desk) Ask(v *console.Visit) error {
	query := url.Values{}
	for _, name := range terms {
		value, err := v.OptionalText(name)
		if err != nil {
			return err
		}
		if value != "" {
			query.Set(name, value)
		}
	}
	return v.Redirect(console.Root + "/audit?" + query.Encode())
}

type searchPage struct {
	Records []row
	Chart   *chart
	Query   template.URL
	Next    api.AuditCursor
}

// A row is a record with the day on which its actor's link searches.
type row struct {
	api.AuditRecord
	Day, Clock string
}

func rowOf(r api.AuditRecord) row {
	return row{r, console.DayOf(r.Time), r.Time.In(pages.Netherlands()).Format("15:04:05.000")}
}

// Form shows the search form alone.
func (d Desk) Form(v *console.Visit) error {
	v.Fill(v.R.URL.Query())
	return v.Show("audit", nil)
}

// Search shows a page of records and their timeline. Without terms it shows the latest.
func (d Desk) Search(v *console.Visit) error {
	query := v.R.URL.Query()
	after := api.AuditCursor(query.Get("after"))
	maps.DeleteFunc(query, func(name string, _ []string) bool { return !slices.Contains(terms, name) })
	if len(query) == 0 {
		query.Set("order", "newest")
	}
	filter, err := filterOf(query)
	if err != nil {
		return err
	}
	found, err := d.log.Search(v.Context(), api.AuditSearch{
		Reader: v.User(), Filter: filter, NewestFirst: query.Get("order") == "newest", Limit: console.PageSize, After: after,
	})
	if err != nil {
		return err
	}
	page := searchPage{Query: template.URL(query.Encode()), Next: found.Next}
	for _, r := range found.Records {
		page.Records = append(page.Records, rowOf(r))
	}
	if after == "" && len(page.Records) > 0 {
		timeline := timelineOf(filter, v.Now())
		timeline.Reader = v.User()
		counts, err := d.log.Timeline(v.Context(), timeline)
		if err != nil {
			return err
		}
		page.Chart = plot(counts, timeline.Step)
	}
	v.Fill(query)
	return v.Show("audit", page)
}

// Export sends the records of the URL's search as a file.
func (d Desk) Export(v *console.Visit) (err error) {
	export := api.AuditExport{Reader: v.User()}
	if export.Filter, err = filterOf(v.R.URL.Query()); err != nil {
		return err
	}
	if export.Format, err = console.OneOf(v, "format", api.FormatCSV, api.FormatLDV); err != nil {
		return err
	}
	if export.Recipient, err = v.Text("recipient"); err != nil {
		return err
	}
	part, err := d.log.Export(v.Context(), export)
	if err != nil {
		return err
	}
	if export.Format == api.FormatCSV {
		v.Attach("audit.csv", "text/csv; charset=utf-8")
	} else {
		v.Attach("audit-ldv.jsonl", "application/jsonl")
	}
	for {
		if _, err = v.W.Write(part.Data); err == nil && part.Next == "" {
			return nil
		} else if err == nil {
			export.After = part.Next
			part, err = d.log.Export(v.Context(), export)
		}
		if err != nil {
			panic(http.ErrAbortHandler) // so that half a file cannot pass for the whole
		}
	}
}

// Review shows the state of the periodic review.
func (d Desk) Review(v *console.Visit) error {
	reviews, err := d.log.Reviews(v.Context(), v.User())
	if err != nil {
		return err
	}
	return v.Show("review", reviews)
}

// Overdue counts the reviews that are overdue: none or one.
func (d Desk) Overdue(v *console.Visit) (int, error) {
	reviews, err := d.log.Reviews(v.Context(), v.User())
	if reviews.Overdue {
		return 1, err
	}
	return 0, err
}

// SignOff closes a review, up to the record that its page showed.
func (d Desk) SignOff(v *console.Visit) (err error) {
	signOff := api.AuditSignOff{Reader: v.User()}
	if signOff.Size, err = strconv.ParseInt(v.Field("size"), 10, 64); err != nil {
		return pages.ErrBadForm
	}
	if signOff.Findings, err = v.Text("findings"); err != nil {
		return err
	}
	if _, err := d.log.SignOff(v.Context(), signOff); err != nil {
		return err
	}
	return v.Done("/audit/review")
}
