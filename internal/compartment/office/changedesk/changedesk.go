// Package changedesk is the pages on which changes are followed, decided and collected.
package changedesk

import (
	"archive/zip"
	"context"
	"io"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
)

// A Desk serves the changes of a queue.
type Desk struct{ Queue *foureyes.Queue }

// List shows the changes that the member may see.
func (d Desk) List(v *console.Visit) error {
	changes, err := d.Queue.Changes(v.Context(), v.Member, v.Skip(), console.PageSize)
	if err != nil {
		return err
	}
	return v.Show("changes", changes)
}

// Awaiting counts the latest changes that wait for this member.
func (d Desk) Awaiting(v *console.Visit) (n int, err error) {
	changes, err := d.Queue.Changes(v.Context(), v.Member, 0, console.PageSize)
	for _, c := range changes {
		if page := d.offer(v, c); page.Decides || page.Collects {
			n++
		}
	}
	return n, err
}

// A changePage is a change with what this member can do about it.
type changePage struct {
	foureyes.Change
	Decides, Owns, Collects bool
	Form                    string // where its author edits it
}

func (d Desk) offer(v *console.Visit, c foureyes.Change) changePage {
	page, own := changePage{Change: c}, c.Author == v.Actor()
	if !v.May(d.Queue.Right(c)) {
		return page
	}
	page.Decides = c.State == foureyes.Waiting && c.Bars(v.Actor()) == nil
	page.Owns = c.State == foureyes.Waiting && own
	page.Collects = c.State == foureyes.Ready && own
	if p, ok := c.Proposal.(foureyes.Editable); ok {
		path, _ := p.Form()
		page.Form = console.Root + path + "?change=" + string(c.ID)
	}
	return page
}

func (d Desk) change(v *console.Visit) (foureyes.Change, error) {
	return d.Queue.Change(v.Context(), v.Member, foureyes.ID(v.R.PathValue("id")))
}

// Change shows one change.
func (d Desk) Change(v *console.Visit) error {
	c, err := d.change(v)
	if err != nil {
		return err
	}
	return v.Show("change", d.offer(v, c))
}

// Decide takes the step whose button was pressed, on the revision that the page showed.
func (d Desk) Decide(v *console.Visit) error {
	c, err := d.change(v)
	if err != nil {
		return err
	}
	if v.Field("revision") != strconv.FormatInt(c.Revision, 10) {
		return refusal.Overtaken
	}
	step, ok := map[string]struct {
		remark func(field string) (string, error)
		take   func(context.Context, api.AuditUser, foureyes.Change, string) error
	}{
		"approve":  {v.OptionalText, d.Queue.Approve},
		"reject":   {v.Text, d.Queue.Reject},
		"withdraw": {v.OptionalText, d.Queue.Withdraw},
		"reword":   {v.Text, d.reword},
	}[v.Field("step")]
	if !ok {
		return refusal.NoChoice
	}
	remark, err := step.remark("remark")
	if err != nil {
		return err
	}
	if err := step.take(v.Context(), v.User(), c, remark); err != nil {
		return err
	}
	return v.Redirect(console.Root + "/changes/" + string(c.ID))
}

func (d Desk) reword(ctx context.Context, by api.AuditUser, c foureyes.Change, reason string) error {
	return d.Queue.Edit(ctx, by, c, c.Proposal, reason)
}

// Collect hands the author what an approved change reveals or issues.
func (d Desk) Collect(v *console.Visit) error {
	c, err := d.change(v)
	if err != nil {
		return err
	}
	delivery, err := d.Queue.Collect(v.Context(), v.User(), c)
	if err != nil {
		return err
	}
	if delivery.Files == nil {
		return v.Reveal(delivery.Label, string(delivery.Value), "/changes/"+string(c.ID))
	}
	v.Attach(delivery.Label+".zip", "application/zip")
	return writeArchive(v.W, delivery.Files, v.Now())
}

func writeArchive(w io.Writer, files map[string]api.Secret, now time.Time) error {
	archive := zip.NewWriter(w)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		header := &zip.FileHeader{Name: name, Modified: now}
		header.SetMode(0o600)
		file, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := file.Write(files[name]); err != nil {
			return err
		}
	}
	return archive.Close()
}
