package pages

import (
	"context"
	"crypto/subtle"
	"errors"
	"mime"
	"net/http"
	"time"
)

const (
	maxForm  = 64 << 10
	deadline = 30 * time.Second
)

// A Problem is an error that has a page of its own.
type Problem struct {
	Status int
	Text   string // the page shows the texts Text+".title" and Text+".body"
	Detail string // optional, in English, for a developer
}

func (p Problem) Error() string { return p.Text + " " + p.Detail }

// With returns the problem with a detail for a developer.
func (p Problem) With(detail string) Problem {
	p.Detail = detail
	return p
}

// Problems that any page may have.
var (
	ErrNotFound   = Problem{Status: http.StatusNotFound, Text: "problem.not_found"}
	ErrForbidden  = Problem{Status: http.StatusForbidden, Text: "problem.forbidden"}
	ErrBadForm    = Problem{Status: http.StatusBadRequest, Text: "problem.bad_form"}
	ErrBadRequest = Problem{Status: http.StatusBadRequest, Text: "problem.bad_request"}
	ErrBusy       = Problem{Status: http.StatusServiceUnavailable, Text: "problem.busy"}
	ErrLoginOver  = Problem{Status: http.StatusGone, Text: "problem.login_over"}

	errForged   = Problem{Status: http.StatusForbidden, Text: "problem.forged"}
	errTooLarge = Problem{Status: http.StatusRequestEntityTooLarge, Text: "problem.too_large"}
	errInternal = Problem{Status: http.StatusInternalServerError, Text: "problem.internal"}
)

// A Handler answers a visit. If it returns a [Problem] the visitor sees that;
// any other error is logged, and the visitor gets an apology.
type Handler func(*Visit) error

// Handle serves a page, or a form of at most 64 KiB that came from one of our pages.
func (s *Set) Handle(h Handler) http.Handler { return s.HandleUpload(maxForm, h) }

// HandleUpload is Handle for a form of at most limit bytes, which may hold files.
func (s *Set) HandleUpload(limit int64, h Handler) http.Handler {
	return s.HandleForeign(limit, func(v *Visit) error {
		if v.R.Method != http.MethodGet && v.R.Method != http.MethodHead && v.forged() {
			return errForged
		}
		return h(v)
	})
}

// HandleForeign serves an endpoint that other sites post to, and which
// authenticates its messages itself.
func (s *Set) HandleForeign(limit int64, h Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Hanging up must not cut a step off from its audit record.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), deadline)
		defer cancel()
		v := s.newVisit(w, r.WithContext(ctx))
		err := v.readForm(limit)
		if err == nil {
			err = h(v)
		}
		if err != nil {
			v.fail(err)
		}
	})
}

func (v *Visit) readForm(limit int64) error {
	if v.R.Method != http.MethodPost {
		return nil
	}
	v.R.Body = http.MaxBytesReader(v.W, v.R.Body, limit)
	var err error
	if kind, _, _ := mime.ParseMediaType(v.R.Header.Get("Content-Type")); kind == "multipart/form-data" {
		err = v.R.ParseMultipartForm(limit) // all in memory: an upload leaves nothing on disk
	} else {
		err = v.R.ParseForm()
	}
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return errTooLarge
	case err != nil:
		return ErrBadForm
	}
	return nil
}

var crossOrigin http.CrossOriginProtection

// forged asks both the browser (Fetch Metadata) and the form (a copy of a
// cookie), since a sibling host can set cookies and an old browser says nothing.
func (v *Visit) forged() bool {
	want := v.Cookie(csrfName)
	return crossOrigin.Check(v.R) != nil || want == "" ||
		subtle.ConstantTimeCompare([]byte(want), []byte(v.Field(csrfName))) != 1
}

func (v *Visit) fail(err error) {
	var problem Problem
	if !errors.As(err, &problem) {
		// The pattern, since a path or query may hold a ticket.
		v.set.log.Error("page failed", "route", v.R.Pattern, "error", err)
		problem = errInternal
	}
	if problem.Status == http.StatusServiceUnavailable {
		v.W.Header().Set("Retry-After", "5")
	}
	if err := v.render(problem.Status, "problem", problem, v.R.Method == http.MethodGet); err != nil {
		v.set.log.Error("problem page failed", "text", problem.Text, "error", err)
		http.Error(v.W, http.StatusText(problem.Status), problem.Status)
	}
}
