package console

import (
	"cmp"
	"mime"
	"net/http"
	"net/url"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// A Visit is a request by a member who is logged in.
type Visit struct {
	*pages.Visit
	Member roster.Member

	console *Console
	problem *Problem
	filled  url.Values
	worked  bool
}

// Now returns the time.
func (v *Visit) Now() time.Time { return v.console.Now() }

// May reports whether the member holds a right.
func (v *Visit) May(right access.Right) bool { return v.Member.May(right, v.Now()) }

// Actor returns the member as the audit log names them.
func (v *Visit) Actor() string { return string(v.Member.ID) }

// User returns the member with their workstation.
func (v *Visit) User() api.AuditUser {
	from := api.VisitorOf(v.R)
	return api.AuditUser{Actor: v.Actor(), Origin: api.Origin{Address: from.Address}, Client: from.UserAgent}
}

// Record logs an event of the member's. By default it is a user action that succeeded.
func (v *Visit) Record(e api.AuditEvent) error {
	e.Application, e.Actor = "office", v.Actor()
	e.Kind, e.Outcome = cmp.Or(e.Kind, api.KindUserAction), cmp.Or(e.Outcome, api.Success)
	return v.console.Audit.Record(v.Context(), e.From(api.VisitorOf(v.R)))
}

// Fill sets what the page's forms show at first. What was posted goes before it.
func (v *Visit) Fill(values url.Values) { v.filled = values }

// Show answers with a page in the office's frame.
func (v *Visit) Show(page string, data any) error {
	frame := &Frame{Page: data, Problem: v.problem, visit: v, names: map[string]string{}}
	status := http.StatusOK
	if v.problem != nil {
		status = http.StatusUnprocessableEntity
	}
	if v.R.Method != http.MethodPost {
		return v.ShowStatus(status, page, frame)
	}
	// The answer to a form cannot be fetched again in the other language.
	plain := v.W
	defer func() { v.W = plain }()
	v.W = withStatus{plain, status}
	return v.ShowOnce(page, frame)
}

type withStatus struct {
	http.ResponseWriter
	status int
}

func (w withStatus) WriteHeader(int) { w.ResponseWriter.WriteHeader(w.status) }

// Done sends the member to a path below [Root], whose page then says that it worked.
func (v *Visit) Done(path string) error { return v.Redirect(Root + path + "?done") }

// Worked has the next page say that the form worked. It is for a result that
// cannot be fetched by a URL.
func (v *Visit) Worked() { v.worked, v.R.PostForm["reason"] = true, nil }

// Reveal shows a value that is kept nowhere, with a way back to a path below [Root].
func (v *Visit) Reveal(label, value, back string) error {
	return v.Show("revealed", struct{ Label, Value, Back string }{label, value, Root + back})
}

// Attach makes the answer a file to save.
func (v *Visit) Attach(name, contentType string) {
	v.W.Header().Set("Content-Type", contentType)
	v.W.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// Draft returns the change that the visit is to edit, if its URL names one.
func (v *Visit) Draft() (c foureyes.Change, editing bool, err error) {
	id := foureyes.ID(v.R.URL.Query().Get("change"))
	if id == "" {
		return c, false, nil
	}
	c, err = v.console.Queue.Change(v.Context(), v.Member, id)
	return c, err == nil, err
}

// ShowProposal shows the form of a proposal, filled in if a change is being edited.
func (v *Visit) ShowProposal(page string, data any) error {
	c, _, err := v.Draft()
	if err != nil {
		return err
	}
	if p, ok := c.Proposal.(foureyes.Editable); ok {
		_, v.filled = p.Form()
		v.filled.Set("reason", c.Reason)
	}
	return v.Show(page, data)
}

// Propose puts a proposal before a second pair of eyes, with the form's reason.
func (v *Visit) Propose(p foureyes.Proposal) error {
	reason, err := v.Text("reason")
	if err != nil {
		return err
	}
	c, editing, err := v.Draft()
	if editing {
		err = v.console.Queue.Edit(v.Context(), v.User(), c, p, reason)
	} else if err == nil {
		c.ID, err = v.console.Queue.Propose(v.Context(), v.User(), p, reason)
	}
	if err != nil {
		return err
	}
	return v.Redirect(Root + "/changes/" + string(c.ID))
}

// Freezing returns the change that has frozen a record, or nothing.
func (v *Visit) Freezing(record string) (foureyes.ID, error) {
	return v.console.Queue.Freezing(v.Context(), record)
}

// Unfrozen gives [refusal.Frozen] for a record with a change under way.
func (v *Visit) Unfrozen(record string) error {
	id, err := v.Freezing(record)
	if id != "" {
		return refusal.Frozen
	}
	return err
}
