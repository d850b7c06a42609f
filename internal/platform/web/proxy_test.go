package web_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/sluier-eid/sluier/internal/platform/web"
)

func clientBehind(t testing.TB, peer string, forwarded ...string) (client string) {
	proxies := make(web.Proxies, 2)
	for i, text := range []string{"127.0.0.1", "10.1.0.0/24"} {
		if err := proxies[i].UnmarshalText([]byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	r := &http.Request{RemoteAddr: peer + ":4000", Header: http.Header{"X-Forwarded-For": forwarded}}
	proxies.Unwrap(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { client = web.Address(r).String() })).ServeHTTP(httptest.NewRecorder(), r)
	return client
}

func TestOnlyAProxyIsBelieved(t *testing.T) {
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"192.0.2.1", []string{"198.51.100.7"}, "192.0.2.1"},
		{"127.0.0.1", nil, "127.0.0.1"},
		{"127.0.0.1", []string{"198.51.100.7"}, "198.51.100.7"},
		{"127.0.0.1", []string{"203.0.113.9, 198.51.100.7"}, "198.51.100.7"},
		{"127.0.0.1", []string{"203.0.113.9", "198.51.100.7:5000 , 10.1.0.4"}, "198.51.100.7"},
		{"10.1.0.4", []string{"[2001:db8::1]:443"}, "2001:db8::1"},
		{"127.0.0.1", []string{"::ffff:198.51.100.7"}, "198.51.100.7"},
		{"127.0.0.1", []string{"203.0.113.9, unknown"}, "127.0.0.1"},
	} {
		if got := clientBehind(t, c.peer, c.forwarded...); got != c.want {
			t.Errorf("from %s for %q: %s, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
}

func FuzzForwardedFor(f *testing.F) {
	f.Add("203.0.113.9, ,10.1.0.4")
	f.Fuzz(func(t *testing.T, invented string) {
		clientBehind(t, "127.0.0.1", invented)
		if got := clientBehind(t, "127.0.0.1", invented+", 198.51.100.7"); got != "198.51.100.7" {
			t.Errorf("the client chose %s", got)
		}
	})
}
