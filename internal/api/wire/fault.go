package wire

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A fault is an error on the wire. A refusal keeps its text. A failure does
// not, since the caller would log it, and may not know what the other does.
type fault struct {
	Text     string      `json:"text,omitempty"`
	Refusals []api.Error `json:"refusals,omitempty"`
	Causes   []string    `json:"causes,omitempty"`
}

// causes are the failures that an operator can mend, which a caller is told of.
var causes = map[string]error{
	"full":     store.ErrFull,
	"database": store.ErrUnavailable,
	"held":     home.ErrHeld,
	"peer":     ErrUnavailable,
}

func causesOf(err error) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(causes)), func(name string) bool { return !errors.Is(err, causes[name]) })
}

// refusalsIn lists them in the order in which [errors.As] would find them.
func refusalsIn(err error) (found []api.Error) {
	switch e := err.(type) { //nolint:errorlint // this is the walk of the tree
	case api.Error:
		return []api.Error{e}
	case interface{ Unwrap() error }:
		return refusalsIn(e.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range e.Unwrap() {
			found = append(found, refusalsIn(inner)...)
		}
	}
	if refusal, ok := errors.AsType[api.Error](err); ok && len(found) == 0 {
		return []api.Error{refusal}
	}
	return found
}

// A remoteError answers [errors.Is] and [errors.As] as the original did.
type remoteError struct {
	text    string
	wrapped []error
}

func (e *remoteError) Error() string   { return e.text }
func (e *remoteError) Unwrap() []error { return e.wrapped }

func (f fault) refusal() error {
	e := &remoteError{text: f.Text}
	for _, refusal := range f.Refusals {
		e.wrapped = append(e.wrapped, refusal)
	}
	e.wrapped = append(e.wrapped, f.known()...)
	return e
}

func (f fault) failure(host Compartment) error {
	e := &remoteError{fmt.Sprintf("%s failed (see its log)", host), f.known()}
	for _, cause := range e.wrapped {
		if e.text += ": "; errors.Is(cause, ErrUnavailable) {
			e.text += "one of its peers "
		}
		e.text += cause.Error()
	}
	return e
}

func (f fault) known() (errs []error) {
	for _, name := range f.Causes {
		if cause := causes[name]; cause != nil {
			errs = append(errs, cause)
		}
	}
	return errs
}
