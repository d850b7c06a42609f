package pages

import (
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/fstest"
	"time"
)

func files(english string) fstest.MapFS {
	return fstest.MapFS{
		"pages/nl.toml":    {Data: []byte(`hello = "Hallo {{.Name}}"`)},
		"pages/en.toml":    {Data: []byte(english)},
		"pages/hello.html": {Data: []byte(`{{define "title"}}T{{end}}{{define "main"}}{{t "hello" "Name" .Data}}{{$.CSRF}}{{end}}`)},
	}
}

func serve(t *testing.T, r *http.Request, h Handler) *httptest.ResponseRecorder {
	t.Helper()
	set, err := (&Site{Secure: true}).Load("x", files(`hello = "Hello {{.Name}}"`), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	w := httptest.NewRecorder()
	set.Handle(h).ServeHTTP(w, r)
	return w
}

func hello(v *Visit) error { return v.Show("hello", "<b>") }

func TestLanguage(t *testing.T) {
	for _, c := range []struct{ query, cookie, accept, want string }{
		{"", "", "", "Hallo &lt;b&gt;"},
		{"", "", "en-GB,nl;q=0.5", "Hello &lt;b&gt;"},
		{"", "", "ja", "Hallo"},
		{"", "nl", "en", "Hallo"},
		{"?lang=en", "nl", "nl", "Hello"},
		{"?lang=xx", "xx", "en", "Hello"},
	} {
		r := httptest.NewRequest(http.MethodGet, "/"+c.query, nil)
		r.Header.Set("Accept-Language", c.accept)
		r.AddCookie(&http.Cookie{Name: languageCookie, Value: c.cookie})
		if body := serve(t, r, hello).Body.String(); !strings.Contains(body, c.want) {
			t.Errorf("%+v: got %s", c, body)
		}
	}
}

func TestForms(t *testing.T) {
	cookie := serve(t, httptest.NewRequest(http.MethodGet, "/", nil), hello).Result().Cookies()[0]
	if !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || !strings.HasPrefix(cookie.Name, "__Secure-") {
		t.Errorf("unsafe cookie %s", cookie)
	}
	for _, c := range []struct {
		name, cookie, field, site string
		want                      int
	}{
		{"from our page", cookie.Value, cookie.Value, "same-origin", http.StatusOK},
		{"from a script with the page's cookie", cookie.Value, cookie.Value, "", http.StatusOK},
		{"without cookie and field", "", "", "", http.StatusForbidden},
		{"with another field", cookie.Value, "other", "same-origin", http.StatusForbidden},
		{"from a sibling host that set the cookie", "set", "set", "same-site", http.StatusForbidden},
		{"too large", cookie.Value, strings.Repeat("x", maxForm), "", http.StatusRequestEntityTooLarge},
	} {
		r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(url.Values{"csrf": {c.field}}.Encode()))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		r.Header.Set("Sec-Fetch-Site", c.site)
		r.AddCookie(&http.Cookie{Name: cookie.Name, Value: c.cookie})
		if got := serve(t, r, hello).Code; got != c.want {
			t.Errorf("%s: status %d, want %d", c.name, got, c.want)
		}
	}
}

func TestAnErrorStaysOffThePage(t *testing.T) {
	w := serve(t, httptest.NewRequest(http.MethodGet, "/", nil), func(*Visit) error { return errors.New("disk on fire") })
	if body := w.Body.String(); w.Code != http.StatusInternalServerError || strings.Contains(body, "fire") || !strings.Contains(body, "iets mis") {
		t.Errorf("status %d: %s", w.Code, body)
	}
}

func TestAMissingTranslationIsRefused(t *testing.T) {
	if _, err := LoadTexts("pages", files(`bye = "Bye"`)); err == nil || !strings.Contains(err.Error(), "[bye hello]") {
		t.Errorf("got %v", err)
	}
}

func TestTimesAreThoseOfTheNetherlands(t *testing.T) {
	at := time.Date(2026, time.April, 30, 22, 30, 0, 0, time.UTC)
	if nl, en := Dutch.Moment(at), English.Date(at); nl != "1 mei 2026, 00:30" || en != "1 May 2026" {
		t.Errorf("got %q and %q", nl, en)
	}
}
