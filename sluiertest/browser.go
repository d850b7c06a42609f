package sluiertest

import (
	"cmp"
	"errors"
	"net/http"
	"net/http/cookiejar"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/sandbox"
)

// maxRedirects leaves room for an application's own, beside those of a login.
const maxRedirects = 25

// A Login says who logs in, and how that ends. The zero Login succeeds.
type Login struct {
	// BSN is any that passes the 11-proof. The default is 999990019.
	BSN string
	// Level is the one reached: "basis", "midden", "substantieel" or "hoog" (the default).
	Level string
	// Outcome makes the login fail: "cancel", "failed", "denied",
	// "level-too-low", "wrong-level", "expired-artifact", "expired-assertion",
	// "bad-signature", "wrong-audience", "slow" or "unavailable".
	Outcome string
}

// Browser returns a client with cookies of its own, which logs in without
// pages whenever an application sends it to the sandbox.
//
// It follows redirects, and does not post forms. If the application sends its
// SAML request in a form, post that form with the same client.
func (s *Sandbox) Browser(login Login) *http.Client {
	header := "bsn=" + cmp.Or(login.BSN, sandbox.Citizens[0].BSN.Digits()) + "; level=" + cmp.Or(login.Level, "hoog")
	if login.Outcome != "" {
		header += "; outcome=" + login.Outcome
	}
	client := pki.Client(s.inner.Authority.Certificate)
	client.Transport.(*http.Transport).DisableKeepAlives = true // no one closes a browser
	client.Transport = standIn{client.Transport, s.URL, header}
	client.Jar, _ = cookiejar.New(nil) // never fails
	client.CheckRedirect = func(_ *http.Request, via []*http.Request) error {
		if len(via) > maxRedirects {
			return errors.New("the redirects do not end: does the application start a new login after a failed one?")
		}
		return nil
	}
	return client
}

// standIn shows its header to the sandbox only.
type standIn struct {
	next           http.RoundTripper
	origin, header string
}

func (t standIn) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasPrefix(r.URL.String(), t.origin+"/") {
		r = r.Clone(r.Context())
		r.Header.Set(sandbox.LoginHeader, t.header)
	}
	return t.next.RoundTrip(r)
}
