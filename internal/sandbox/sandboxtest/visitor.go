package sandboxtest

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

// A Visitor is a citizen at a browser that reads English, on the page where
// the last step ended. A step that cannot be taken ends the test.
type Visitor struct {
	Browser *browser.Browser
	*browser.Page

	t         testing.TB
	transport *http.Transport
}

// NewVisitor returns a visitor without cookies. It follows redirects on
// 127.0.0.1 only, and stops at any other.
func NewVisitor(t testing.TB) *Visitor {
	transport := new(http.Transport)
	t.Cleanup(transport.CloseIdleConnections)
	b := browser.New(transport)
	b.Header.Set("Accept-Language", "en")
	b.StopAt = func(next *url.URL) bool { return next.Hostname() != "127.0.0.1" }
	return &Visitor{Browser: b, t: t, transport: transport}
}

// From has the visitor connect from another loopback address, where the system has those.
func (v *Visitor) From(address string) *Visitor {
	v.t.Helper()
	local := &net.TCPAddr{IP: net.ParseIP(address)}
	probe, err := net.ListenTCP("tcp", local)
	if err != nil {
		testpeer.Missing(v.t, "the loopback address "+address)
	}
	probe.Close()
	v.transport.DialContext = (&net.Dialer{LocalAddr: local}).DialContext
	return v
}

// Disconnect closes the visitor's idle connections.
func (v *Visitor) Disconnect() { v.transport.CloseIdleConnections() }

// Go opens a URL.
func (v *Visitor) Go(address string) *Visitor {
	v.t.Helper()
	return v.arrive(v.Browser.Get(v.t.Context(), address))
}

// Post sends a form as another site would.
func (v *Visitor) Post(address string, fields url.Values) *Visitor {
	v.t.Helper()
	return v.arrive(v.Browser.Post(v.t.Context(), address, fields))
}

// Submit sends the page's form that has these fields, given as name, value, name, value.
func (v *Visitor) Submit(pairs ...string) *Visitor {
	v.t.Helper()
	fields := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		fields.Add(pair[0], pair[1])
	}
	return v.arrive(v.Browser.Submit(v.t.Context(), v.Page, fields))
}

// LogIn goes from the gateway's page through the password page.
func (v *Visitor) LogIn(c sandbox.Citizen) *Visitor {
	v.t.Helper()
	return v.Submit("door", "password").Submit("username", c.Username, "password", c.Password)
}

// As sets the sandbox's login header, such as "bsn=999990019; level=hoog".
func (v *Visitor) As(header string) *Visitor {
	v.Browser.Header.Set(sandbox.LoginHeader, header)
	return v
}

func (v *Visitor) arrive(page *browser.Page, err error) *Visitor {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
	v.Page = page
	return v
}
