package pages

import (
	"fmt"
	"html/template"
	"strings"
	"sync"
)

// fragments are the parts of one page that depend on nothing but a key.
type fragments struct {
	page *template.Template
	made sync.Map // from fragment to template.HTML
}

type fragment struct{ name, key string }

func (f *fragments) get(name string, key any) (template.HTML, error) {
	wanted := fragment{name, fmt.Sprint(key)}
	if html, ok := f.made.Load(wanted); ok {
		return html.(template.HTML), nil
	}
	var html strings.Builder
	if err := f.page.ExecuteTemplate(&html, name, wanted.key); err != nil {
		return "", err
	}
	made := template.HTML(html.String())
	f.made.Store(wanted, made)
	return made, nil
}
