package pages

import (
	"bytes"
	"context"
	"fmt"
	"html/template"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/text/language"

	"github.com/sluier-eid/sluier/internal/platform/token"
)

const (
	csrfName          = "csrf"
	languageCookie    = "sluier_language"
	maxAcceptLanguage = 512
	usualPage         = 6 << 10
	policy            = "default-src 'none'; style-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
)

// A Visit is one request for a page.
type Visit struct {
	W    http.ResponseWriter
	R    *http.Request
	Lang Language

	// Leaves is set for a page whose form ends in a redirect to a provider.
	// Browsers apply form-action to that redirect, and a means may not know
	// where it goes, so such a page goes without the directive.
	Leaves bool

	set  *Set
	csrf token.Token
}

func (s *Set) newVisit(w http.ResponseWriter, r *http.Request) *Visit {
	v := &Visit{W: w, R: r, set: s}
	v.Lang = v.chooseLanguage()
	return v
}

// chooseLanguage follows the link on the page, then the earlier choice, then the browser.
func (v *Visit) chooseLanguage() Language {
	if asked := Language(v.R.URL.Query().Get("lang")); asked.Valid() {
		http.SetCookie(v.W, v.cookie(languageCookie, string(asked), "/", 365*24*time.Hour))
		return asked
	}
	if c, err := v.R.Cookie(languageCookie); err == nil && Language(c.Value).Valid() {
		return Language(c.Value)
	}
	accepted := v.R.Header.Get("Accept-Language")
	_, index := language.MatchStrings(matcher, accepted[:min(len(accepted), maxAcceptLanguage)])
	return languages[index]
}

// Context ends at the visit's deadline, but not when the browser hangs up.
func (v *Visit) Context() context.Context { return v.R.Context() }

// Field returns a value of the posted form.
func (v *Visit) Field(name string) string { return v.R.PostForm.Get(name) }

// Cookie returns the value of one of the set's cookies, or nothing.
func (v *Visit) Cookie(name string) token.Token {
	c, err := v.R.Cookie(v.cookieName(name))
	if err != nil {
		return ""
	}
	return token.Token(c.Value)
}

// SetCookie gives the browser a cookie for path. A lifetime of zero lasts
// until the browser closes.
func (v *Visit) SetCookie(name string, value token.Token, path string, lifetime time.Duration) {
	http.SetCookie(v.W, v.cookie(v.cookieName(name), string(value), path, lifetime))
}

// DropCookie has the browser forget a cookie.
func (v *Visit) DropCookie(name, path string) { v.SetCookie(name, "", path, -time.Second) }

func (v *Visit) cookieName(name string) string {
	name = "sluier_" + v.set.name + "_" + name
	if v.set.site.Secure {
		return "__Secure-" + name
	}
	return name
}

func (v *Visit) cookie(name, value, path string, lifetime time.Duration) *http.Cookie {
	return &http.Cookie{
		Name: name, Value: value, Path: path, MaxAge: int(lifetime / time.Second),
		HttpOnly: true, Secure: v.set.site.Secure, SameSite: http.SameSiteLaxMode,
	}
}

// Redirect sends the browser on with a GET. Its error is always nil.
func (v *Visit) Redirect(url string) error {
	v.W.Header().Set("Location", url)
	v.W.WriteHeader(http.StatusSeeOther)
	return nil
}

// Refresh has the browser load the page again after a while, without JavaScript.
func (v *Visit) Refresh(after time.Duration) {
	v.W.Header().Set("Refresh", fmt.Sprint(int(after/time.Second)))
}

// Show answers with a page.
func (v *Visit) Show(page string, data any) error { return v.ShowStatus(http.StatusOK, page, data) }

// ShowStatus is Show with another status than 200. The page's language link
// gets the same URL again, so a form posts to the URL that shows it.
func (v *Visit) ShowStatus(status int, page string, data any) error {
	return v.render(status, page, data, true)
}

// ShowOnce answers with a page that cannot be asked for again, and so has no
// language link.
func (v *Visit) ShowOnce(page string, data any) error {
	return v.render(http.StatusOK, page, data, false)
}

func (v *Visit) render(status int, page string, data any, reloadable bool) error {
	parse := v.set.templates[v.Lang][page]
	if parse == nil {
		return fmt.Errorf("no page %q", page)
	}
	t, err := parse()
	if err != nil {
		return err
	}
	body := bytes.NewBuffer(make([]byte, 0, usualPage))
	if err := t.ExecuteTemplate(body, "layout", view{v, v.set.site, v.set.assets, v.Lang, reloadable, data}); err != nil {
		return err
	}
	h := v.W.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Length", strconv.Itoa(body.Len()))
	h.Set("Content-Language", string(v.Lang))
	if v.Leaves {
		h.Set("Content-Security-Policy", policy)
	} else {
		h.Set("Content-Security-Policy", policy+"; form-action 'self'")
	}
	v.W.WriteHeader(status)
	_, _ = body.WriteTo(v.W) // fails only if the browser has gone
	return nil
}

// A view is what a template sees.
type view struct {
	visit      *Visit
	Site       *Site
	Assets     assets
	Lang       Language
	Reloadable bool
	Data       any
}

// CSRF returns the hidden field that every form needs.
func (w view) CSRF() template.HTML {
	v := w.visit
	if v.csrf == "" {
		v.csrf = v.Cookie(csrfName)
	}
	if v.csrf == "" {
		v.csrf = token.New()
		v.SetCookie(csrfName, v.csrf, "/", 0)
	}
	return template.HTML(`<input type="hidden" name="` + csrfName + `" value="` + template.HTMLEscapeString(string(v.csrf)) + `">`)
}

// Path returns the path of this page, for marking it in a menu.
func (w view) Path() string { return w.visit.R.URL.Path }

// In returns the link to this page in a language.
func (w view) In(lang string) string {
	query := w.visit.R.URL.Query()
	query.Set("lang", lang)
	return "?" + query.Encode()
}
