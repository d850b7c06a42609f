package console

import (
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
)

// A Frame is what a template sees.
type Frame struct {
	Page    any
	Problem *Problem

	visit *Visit
	names map[string]string
}

// A Problem is why a form was refused: by the office, in the member's
// language, or by another compartment, in English.
type Problem struct{ Text, Detail string }

// Member returns who is logged in.
func (f *Frame) Member() roster.Member { return f.visit.Member }

// May reports whether the member holds a right, so that a page offers only what will work.
func (f *Frame) May(right access.Right) bool { return f.visit.May(right) }

// Done reports whether the page follows a form that worked.
func (f *Frame) Done() bool {
	return f.visit.worked || f.Problem == nil && f.visit.R.URL.Query().Has("done")
}

// Name returns the name behind an actor, or the actor if that is no member.
func (f *Frame) Name(actor string) (string, error) {
	if !strings.HasPrefix(actor, "staff:") {
		return actor, nil
	}
	if f.names[actor] == "" {
		m, err := f.visit.console.Roster.Member(f.visit.Context(), roster.ID(actor))
		if errors.Is(err, refusal.NoMember) {
			m.Name = actor
		} else if err != nil {
			return "", err
		}
		f.names[actor] = m.Name
	}
	return f.names[actor], nil
}

// An Entry is a link in the menu.
type Entry struct {
	Key, Path string
	Current   bool
}

// Menu returns the entries that the member may follow.
func (f *Frame) Menu() (menu []Entry) {
	here, current := f.visit.R.URL.Path, 0
	for _, route := range f.visit.console.Routes {
		if route.Menu == "" || !f.May(route.Right) {
			continue
		}
		path := Root + strings.TrimSuffix(route.Path, "{$}")
		menu = append(menu, Entry{Key: route.Menu, Path: path})
		if strings.HasPrefix(here, path) && len(path) >= len(menu[current].Path) {
			current = len(menu) - 1
		}
	}
	menu[current].Current = true
	return menu
}

// A Control is a field of a form. Its label is the text "field." and its name.
type Control struct {
	Name, Value, Hint string
	Options           []Option
}

// An Option is one of a control's choices.
type Option struct {
	Value, Text string // the text is a key
	Chosen      bool
}

func (f *Frame) values(name string) []string {
	if r := f.visit.R; r.Method == http.MethodPost && (r.PostForm.Has(name) || f.visit.filled == nil) {
		return r.PostForm[name]
	}
	return f.visit.filled[name]
}

// Field returns a control with what was typed in it, and perhaps the key of a hint.
func (f *Frame) Field(name string, hint ...string) Control {
	c := Control{Name: name, Hint: strings.Join(hint, "")}
	if values := f.values(name); len(values) > 0 {
		c.Value = values[0]
	}
	return c
}

// Choice returns a control whose options, separated by spaces, are named by
// the texts under prefix. The option "any" has an empty value.
func (f *Frame) Choice(name, prefix, options string) Control {
	c := Control{Name: name}
	for value := range strings.FieldsSeq(options) {
		o := Option{value, prefix + "." + value, slices.Contains(f.values(name), value)}
		if value == "any" {
			o.Value, o.Text = "", "answer.any"
		}
		c.Options = append(c.Options, o)
	}
	return c
}

// PageSize is the number of rows in a page of a list.
const PageSize = 50

// Skip returns how many rows of a list come before this page.
func (v *Visit) Skip() int {
	skip, _ := strconv.ParseUint(v.R.URL.Query().Get("skip"), 10, 24) // anything else is the first page
	return int(skip)
}

// Further returns the link to the page after one with so many rows, or nothing.
func (f *Frame) Further(rows int) string {
	if rows < PageSize {
		return ""
	}
	return "?skip=" + strconv.Itoa(f.visit.Skip()+PageSize)
}
