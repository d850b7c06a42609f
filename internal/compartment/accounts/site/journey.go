package site

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

const progressCookie = "journey"

// restarts are the refusals after which what was shown so far counts for nothing.
var restarts = []refusal.Reason{refusal.Stale, refusal.Blocked, refusal.Suspended, refusal.Ended, refusal.LinkOver, refusal.Declined}

// progress is what the browser keeps of a journey.
type progress struct {
	Journey string // its id, so that progress counts for no other
	Step    step
	Holder  book.Holder `json:",omitzero"`

	Link     string `json:",omitempty"` // that an app is to approve
	Reload   bool   `json:",omitempty"`
	Remember bool   `json:",omitempty"`

	Candidate *book.Candidate `json:",omitempty"`
	Username  string          `json:",omitempty"` // that was offered
	Phone     book.Phone      `json:",omitempty"` // that is yet to be confirmed
}

// A journey is one request in it. Its URL says what it is for.
type journey struct {
	*pages.Visit
	progress
	site *Site
	book *book.Book

	id    string
	first step
	// At most one of these is set.
	login   *login
	change  *change
	invited *book.Candidate

	ended bool // the answer has been written
}

func beginAt(first step) func(*journey) error {
	return func(j *journey) error {
		j.first = first
		return nil
	}
}

func (s *Site) serve(v *pages.Visit, begin func(*journey) error) error {
	j := &journey{Visit: v, site: s, book: s.book, id: v.R.URL.Path}
	if err := begin(j); err != nil {
		return err
	}
	posted, postedStep := v.R.Method == http.MethodPost, cmp.Or(step(v.Field("step")), j.first)
	j.progress, _ = pages.Sealed[progress](v, s.key, progressCookie, s.now())
	if j.Journey != j.id || posted && postedStep == j.first {
		j.restart()
	}

	was := j.Step
	var err error
	switch screen := s.screens[j.Step]; {
	case posted && postedStep != j.Step:
		// The form of an earlier screen, by the back button: show the present one.
	case posted:
		err = j.submit(screen)
	case screen.poll != nil:
		err = screen.poll(j)
	}
	switch {
	case err != nil || j.ended:
	case posted || j.Step != was:
		if err = j.save(); err == nil {
			err = v.Redirect(v.R.URL.RequestURI())
		}
	default:
		err = j.show("")
	}
	return j.explain(err)
}

// explain shows a refusal on the screen where the citizen can act on it.
func (j *journey) explain(err error) error {
	reason := refusal.Of(err)
	switch {
	case reason == "":
		return err
	case reason == refusal.Busy:
		return pages.ErrBusy
	case slices.Contains(restarts, reason):
		j.restart()
	}
	if err := j.save(); err != nil {
		return err
	}
	if err = j.show(reason); refusal.Of(err) != "" && j.Step != j.first {
		j.restart()
		return j.explain(err)
	}
	return err
}

func (j *journey) restart() { j.progress = progress{Journey: j.id, Step: j.first} }

func (j *journey) save() error {
	return pages.Seal(j.Visit, j.site.key, progressCookie, j.progress, j.R.URL.Path, j.site.now().Add(lifetime))
}

func (j *journey) goTo(next step) error {
	j.Step = next
	return nil
}

// end forgets the journey. The caller writes the answer.
func (j *journey) end() {
	j.ended = true
	j.DropCookie(progressCookie, j.R.URL.Path)
}

// An outcome is the last page of a journey.
type outcome struct {
	Text, Username string
	TANs           []code.Code
	Next, NextText string // a link onward
}

func (j *journey) conclude(o outcome) error {
	j.end()
	return j.ShowOnce("outcome", o)
}

func (j *journey) visitor() api.Visitor { return api.VisitorOf(j.R) }

func (j *journey) code(field string) code.Code { return code.Read(j.Field(field)) }

func (j *journey) credentials() book.Credentials {
	return book.Credentials{Username: j.Field("username"), Password: api.Password(j.Field("password"))}
}

func (j *journey) newPassword() (api.Password, error) {
	if j.Field("new-password") != j.Field("repeat-password") {
		return "", refusal.PasswordsDiffer
	}
	return api.Password(j.Field("new-password")), nil
}
