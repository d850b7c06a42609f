package browser

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// A Page is where a request ended.
type Page struct {
	URL      *url.URL
	Status   int
	Header   http.Header
	Body     []byte
	Location *url.URL // the redirect that was not followed, if any

	root *html.Node
}

// Title returns the page's title.
func (p *Page) Title() string { return p.text(func(n *html.Node) bool { return n.Data == "title" }) }

// Main returns the text of the page without its frame.
func (p *Page) Main() string { return p.text(func(n *html.Node) bool { return n.Data == "main" }) }

// Text returns the text of the element with an id, or nothing.
func (p *Page) Text(id string) string {
	return p.text(func(n *html.Node) bool { return attribute(n, "id") == id })
}

func (p *Page) text(matches func(*html.Node) bool) string {
	for n := range p.root.Descendants() {
		if n.Type != html.ElementNode || !matches(n) {
			continue
		}
		var text strings.Builder
		for child := range n.Descendants() {
			if child.Type == html.TextNode {
				text.WriteString(child.Data)
			}
		}
		return strings.Join(strings.Fields(text.String()), " ")
	}
	return ""
}

// A Form is one that is posted.
type Form struct {
	Action string // absolute
	Hidden url.Values

	open    map[string]bool // the names of the controls that take any value
	buttons url.Values
}

// Forms returns the page's forms.
func (p *Page) Forms() []Form {
	var forms []Form
	for n := range p.root.Descendants() {
		if n.Type != html.ElementNode || n.Data != "form" || !strings.EqualFold(attribute(n, "method"), "post") {
			continue
		}
		action, err := p.URL.Parse(attribute(n, "action"))
		if err != nil {
			continue
		}
		form := Form{action.String(), url.Values{}, map[string]bool{}, url.Values{}}
		for control := range n.Descendants() {
			switch name, value := attribute(control, "name"), attribute(control, "value"); {
			case name == "":
			case attribute(control, "type") == "hidden":
				form.Hidden.Add(name, value)
			case control.Data == "button":
				form.buttons.Add(name, value)
			default:
				form.open[name] = true
			}
		}
		forms = append(forms, form)
	}
	return forms
}

func (f Form) takes(fields url.Values) bool {
	for name := range fields {
		if value := fields.Get(name); !f.open[name] && !slices.Contains(f.buttons[name], value) && !slices.Contains(f.Hidden[name], value) {
			return false
		}
	}
	return true
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}
