// Package browser is as much of a web browser as the scheme's pages need:
// cookies, redirects and forms. It is for commands and tests that stand in for
// a citizen.
package browser

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/html"
)

const (
	maxPage      = 4 << 20
	maxRedirects = 20
)

// A Browser keeps cookies between requests.
type Browser struct {
	// Header goes with every request.
	Header http.Header
	// StopAt, if set, says which redirect not to follow.
	StopAt func(*url.URL) bool

	client http.Client
}

// New returns a browser without cookies. A nil transport is the default one.
func New(transport http.RoundTripper) *Browser {
	jar, _ := cookiejar.New(nil) // never fails
	b := &Browser{Header: http.Header{}}
	b.client = http.Client{Transport: transport, Jar: jar, Timeout: time.Minute, CheckRedirect: b.checkRedirect}
	return b
}

func (b *Browser) checkRedirect(next *http.Request, via []*http.Request) error {
	switch {
	case b.StopAt != nil && b.StopAt(next.URL):
		return http.ErrUseLastResponse
	case len(via) > maxRedirects:
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	return nil
}

// Get opens a URL.
func (b *Browser) Get(ctx context.Context, address string) (*Page, error) {
	return b.fetch(ctx, http.MethodGet, address, nil)
}

// Post sends a form that no page supplied.
func (b *Browser) Post(ctx context.Context, address string, fields url.Values) (*Page, error) {
	return b.fetch(ctx, http.MethodPost, address, strings.NewReader(fields.Encode()))
}

// Submit posts the page's first form that has a control for each of the
// fields, together with that form's hidden ones.
func (b *Browser) Submit(ctx context.Context, page *Page, fields url.Values) (*Page, error) {
	for _, form := range page.Forms() {
		if form.takes(fields) {
			maps.Copy(form.Hidden, fields)
			return b.Post(ctx, form.Action, form.Hidden)
		}
	}
	return nil, fmt.Errorf("the page %q (status %d) has no form for this step", page.Title(), page.Status)
}

func (b *Browser) fetch(ctx context.Context, method, address string, form io.Reader) (*Page, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, form)
	if err != nil {
		return nil, err
	}
	request.Header = b.Header.Clone()
	if form != nil {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	response, err := b.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	page := &Page{URL: response.Request.URL, Status: response.StatusCode, Header: response.Header}
	page.Location, _ = response.Location() // nil unless it is a redirect
	if page.Body, err = io.ReadAll(io.LimitReader(response.Body, maxPage)); err != nil {
		return nil, err
	}
	page.root, err = html.Parse(bytes.NewReader(page.Body))
	return page, err
}
