package pages

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
)

func TestAFixedPartFollowsItsKeyAndLanguage(t *testing.T) {
	source := files(`hello = "Hello {{.Name}}"`)
	source["pages/list.html"] = &fstest.MapFile{Data: []byte(`{{define "title"}}T{{end}}
		{{define "main"}}{{range .Data}}{{fixed "item" .}}{{end}}{{end}}
		{{define "item"}}<i>{{t "hello" "Name" .}}</i>{{end}}`)}
	set, err := new(Site).Load("x", source, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	list := set.Handle(func(v *Visit) error { return v.Show("list", []string{"a", "<b>", "a"}) })
	for lang, want := range map[string]string{
		"nl": "<i>Hallo a</i><i>Hallo &lt;b&gt;</i><i>Hallo a</i>",
		"en": "<i>Hello a</i><i>Hello &lt;b&gt;</i><i>Hello a</i>",
	} {
		w := httptest.NewRecorder()
		if list.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/?lang="+lang, nil)); !strings.Contains(w.Body.String(), want) {
			t.Errorf("in %s: %s", lang, w.Body)
		}
	}
}
