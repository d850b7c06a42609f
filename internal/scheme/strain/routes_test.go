package strain_test

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func get(h http.Handler, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func scrape(s *sandboxtest.Sandbox) string { return get(s.Monitor.Handler(), "/metrics").Body.String() }

// registered reads the patterns from the mux's own index, so that no route can
// be left out. It panics if net/http changes that.
func registered(mux *http.ServeMux) []string {
	index, found := reflect.ValueOf(mux).Elem().FieldByName("index"), map[string]bool{}
	add := func(patterns reflect.Value) {
		for _, p := range patterns.Seq2() {
			found[p.Elem().FieldByName("str").String()] = true
		}
	}
	add(index.FieldByName("multis"))
	for _, patterns := range index.FieldByName("segments").Seq2() {
		add(patterns)
	}
	return slices.Sorted(maps.Keys(found))
}

type route struct{ method, path string }

var wildcard = regexp.MustCompile(`\{[^$}]+\}`)

// routes also finds the operations of an API that has a mux of its own, by its description.
func routes(t *testing.T, mux *http.ServeMux, filler string) (all []route) {
	add := func(method, path string) {
		all = append(all, route{method, wildcard.ReplaceAllString(strings.TrimSuffix(path, "{$}"), filler)})
	}
	for _, pattern := range registered(mux) {
		method, path, named := strings.Cut(pattern, " ")
		if !named {
			method, path = http.MethodPost, pattern
		}
		add(method, path)
		if method == http.MethodGet || !strings.HasSuffix(path, "/") {
			continue
		}
		var api struct {
			Paths map[string]map[string]json.RawMessage
		}
		if json.Unmarshal(get(mux, path+"openapi.json").Body.Bytes(), &api) != nil || len(api.Paths) == 0 {
			t.Fatalf("%s may hide routes, and does not describe them", pattern)
		}
		for path, operations := range api.Paths {
			for method := range operations {
				add(strings.ToUpper(method), path)
			}
		}
	}
	return all
}
