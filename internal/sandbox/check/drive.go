package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/sandbox"
)

const maxSteps = 30

// A trip is what one browser saw of the application after the sandbox sent it back.
type trip struct {
	status    int
	path      string
	restarted bool  // the application sent the browser to log in again
	broken    error // the application did not answer
	lines     lines
	later     lines  // those of the landing page, opened afterwards
	source    string // the pages as sent and as read, to look for a text in
}

func (t trip) String() string {
	switch {
	case t.broken != nil:
		return t.broken.Error()
	case t.restarted:
		return "it starts a new login"
	}
	return fmt.Sprintf("status %d at %.100q", t.status, t.path)
}

func (t *trip) see(page *browser.Page) {
	shown := textOf(page)
	t.source += string(page.Body) + "\n" + strings.Join(shown, " ") + "\n"
	t.lines.add(shown...)
	if to := page.Location; to != nil {
		t.source += to.String() + "\n"
		t.lines.add("redirect to " + to.Host + to.Path)
	}
}

type driver struct {
	Config
	// landing is where a successful login ends, if that page can be opened again.
	landing *url.URL
}

func sameOrigin(a, b *url.URL) bool {
	port := func(u *url.URL) string {
		return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}

// The example providers share the sandbox's origin.
func (d *driver) atSandbox(u *url.URL) bool {
	return sameOrigin(u, d.Sandbox) && !strings.HasPrefix(u.Path, "/example/")
}

func (d *driver) atApplication(u *url.URL) bool { return sameOrigin(u, d.Login) && !d.atSandbox(u) }

// A fence keeps a browser to the two origins, and the header to the sandbox.
type fence struct {
	*driver
	header string
}

func (f fence) RoundTrip(r *http.Request) (*http.Response, error) {
	switch {
	case f.atSandbox(r.URL):
		r = r.Clone(r.Context())
		r.Header.Set(sandbox.LoginHeader, f.header)
	case !f.atApplication(r.URL):
		return nil, fmt.Errorf("%s://%s is neither the application nor the sandbox at %s, and is not followed: "+
			"give LOGIN-URL with the host that the application uses for itself, and --dir or --sandbox for the sandbox that it uses",
			r.URL.Scheme, r.URL.Host, f.Sandbox)
	}
	return f.Transport.RoundTrip(r)
}

func (d *driver) newBrowser(header string) *browser.Browser {
	b := browser.New(fence{d, header})
	b.StopAt = func(*url.URL) bool { return true }
	b.Header.Set("Accept", "text/html,*/*")
	b.Header.Set("Accept-Language", "en")
	return b
}

// loginForm returns the form by which a page sends a SAML request.
func loginForm(page *browser.Page) (browser.Form, bool) {
	for _, form := range page.Forms() {
		if form.Hidden.Has("SAMLRequest") {
			return form, true
		}
	}
	return browser.Form{}, false
}

// logIn takes a new browser through one login.
func (d *driver) logIn(ctx context.Context, outcome string) (t trip, err error) {
	if d.Trying != nil {
		d.Trying(outcome)
	}
	header := "bsn=" + d.BSN + "; level=hoog"
	if outcome != success {
		header += "; outcome=" + outcome
	}
	if outcome == slow {
		header += "; delay=" + d.Delay.String()
	}
	b := d.newBrowser(header)
	answer, err := d.fetchAnswer(ctx, b)
	if err != nil {
		return t, err
	}
	t.lines = lines{}
	page, err := d.browse(ctx, b, answer)
	if t.broken = err; err != nil {
		return t, ctx.Err()
	}
	t.status, t.path = page.Status, page.URL.Path
	_, posts := loginForm(page)
	if t.restarted = posts && len(page.Forms()) == 1 && page.URL.Path == d.Login.Path || page.Location != nil && d.atSandbox(page.Location); !t.restarted {
		t.see(page)
	}
	if outcome == success && d.landing == nil && page.URL.Path != answer.Path {
		d.landing = page.URL
	}
	d.revisit(ctx, b, &t)
	return t, nil
}

// revisit opens the landing page, because an application can show an error and
// still have made a session.
func (d *driver) revisit(ctx context.Context, b *browser.Browser, t *trip) {
	// What a query says, such as ?welcome=1, would show to anyone.
	if d.landing == nil || d.landing.RawQuery != "" && d.landing.String() != d.Login.String() {
		return
	}
	if page, err := d.browse(ctx, b, d.landing); err == nil && page.Location == nil {
		t.see(page)
		t.later = lines{}
		t.later.add(textOf(page)...)
	}
}

// fetchAnswer returns the address by which the sandbox sends the browser back.
func (d *driver) fetchAnswer(ctx context.Context, b *browser.Browser) (*url.URL, error) {
	page, err := b.Get(ctx, d.Login.String())
	for range maxSteps {
		if err != nil {
			return nil, withoutURL(err)
		}
		switch form, posts := loginForm(page); {
		case page.Location != nil && d.atSandbox(page.URL) && d.atApplication(page.Location):
			return page.Location, nil
		case page.Location != nil:
			page, err = b.Get(ctx, page.Location.String())
		case posts:
			page, err = b.Post(ctx, form.Action, form.Hidden)
		case d.atSandbox(page.URL):
			return nil, fmt.Errorf("the sandbox did not take the request (status %d): %.1000s", page.Status, page.Main())
		default:
			return nil, fmt.Errorf("LOGIN-URL ends in status %d at %.100q, not at the sandbox: give the address behind the application's login button", page.Status, page.URL.Path)
		}
	}
	return nil, errEndless
}

var errEndless = fmt.Errorf("more than %d redirects", maxSteps)

// browse follows redirects for as long as they stay in the application.
func (d *driver) browse(ctx context.Context, b *browser.Browser, next *url.URL) (*browser.Page, error) {
	for range maxSteps {
		page, err := b.Get(ctx, next.String())
		if err != nil || page.Location == nil || !d.atApplication(page.Location) {
			return page, withoutURL(err)
		}
		next = page.Location
	}
	return nil, errEndless
}

// withoutURL leaves out an address that holds a code or a whole request.
func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}
