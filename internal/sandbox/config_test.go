package sandbox_test

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/internal/testpeer"
	"github.com/sluier-eid/sluier/polymorph"
)

// startFrom starts the sandbox in dir from a settings file there.
func startFrom(t *testing.T, dir, settings string) (*sandbox.Sandbox, func() error, error) {
	file := filepath.Join(dir, "settings.toml")
	xt.Check(t, os.WriteFile(file, []byte(settings), 0o600))
	c := sandbox.Config{Dir: filepath.Join(dir, "sandbox"), Log: slog.New(slog.NewTextHandler(t.Output(), nil))}
	if err := config.Load(file, &c); err != nil {
		return nil, nil, err
	}
	c.Port = 0
	b, err := sandbox.Open(t.Context(), c)
	if err != nil {
		return nil, nil, err
	}
	stop, err := b.Start()
	xt.Check(t, err)
	t.Cleanup(func() { xt.Check(t, stop()) })
	return b, stop, nil
}

func TestTheDocumentedSettingsDeclareAProviderAndCitizens(t *testing.T) {
	dir, party := t.TempDir(), xt.NewParty(t, "provider 1")
	metadata, err := (&sp.Provider{
		Sender: saml.Sender{EntityID: "https://app.test", Signer: party.Signer}, ACS: "https://app.test/acs",
		Keys: []sp.Key{{Certificate: party.Certificate()}},
	}).Metadata()
	xt.Check(t, err)
	xt.Check(t, os.WriteFile(filepath.Join(dir, "metadata.xml"), metadata, 0o600))
	documented, err := os.ReadFile(filepath.Join(testpeer.Checkout(t), "docs", "sandbox.toml"))
	xt.Check(t, err)
	b, stop, err := startFrom(t, dir, string(documented))
	xt.Check(t, err)
	keys, err := os.ReadFile(b.Manifest.Providers[0].Keys)
	xt.Check(t, err)
	_, err = polymorph.ParseKeyRing(keys)
	xt.Check(t, err)
	if p, err := b.FindProvider(t.Context(), "https://app.test"); err != nil || p.Level.String() != "midden" || b.Warning() != "" {
		t.Errorf("registered %+v, %v; warning %q", p, err, b.Warning())
	}
	command, err := scheme.Open(t.Context(), scheme.Config{Dir: b.Dir, Log: b.Log})
	xt.Check(t, err)
	xt.Check(t, command.Close())
	if got := command.Compartments.Registry.GuessWindow; got != 5*time.Minute {
		t.Errorf("a command sees a guess window of %v", got)
	}
	xt.Check(t, stop())

	b, stop, err = startFrom(t, dir, string(documented)+"\n[[citizens]]\nbsn = '063138219'\n")
	xt.Check(t, err)
	declared := b.Manifest.Citizens[len(sandbox.Citizens):]
	if len(declared) != 2 {
		t.Fatalf("%d declared citizens", len(declared))
	}
	for _, c := range declared {
		if got := sandboxtest.NewVisitor(t).Go(b.URL + "/example/gemeente/login").LogIn(c).Text("bsn"); got != c.BSN.Digits() {
			t.Errorf("%s logs in as %q", c.Username, got)
		}
	}
	xt.Check(t, stop())

	_, _, err = startFrom(t, dir, "[[citizens]]\nbsn = '063138219'\npin = '24680'")
	if err == nil || !strings.Contains(err.Error(), "other particulars") {
		t.Errorf("a changed citizen: %v", err)
	}
}

func TestSettingsThatCannotWorkAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"url = 'sluier.test'":                          "write it like",
		"url = 'https://sluier.test/eid'":              "with no path",
		"url = 'http://sluier.test'\nhttps = true":     "make them agree",
		"backchannel_url = 'http://sluier.test'":       "https://",
		"cert_file = 'cert.pem'":                       "both cert_file and key_file",
		"listen = 'everywhere'":                        "listen: ",
		"[[citizens]]\nname = 'No Number'":             "citizens[1]: the bsn is missing",
		"[[citizens]]\nbsn = '999990019'":              "Anna Voorbeeld already has",
		"[[citizens]]\nbsn = 111222333\nborn = 'soon'": "not a date",
		"[[provider]]\nname = 'x'":                     `did you mean "providers"?`,
		"[registry]\ntest = false":                     "unknown setting",
	} {
		if _, _, err := startFrom(t, t.TempDir(), settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", settings, err, want)
		}
	}
}

func logInAtExample(t *testing.T, transport http.RoundTripper, b *sandbox.Sandbox) {
	visitor := browser.New(transport)
	visitor.Header.Set(sandbox.LoginHeader, "bsn=999990019")
	page, err := visitor.Get(t.Context(), b.URL+"/example/gemeente/login")
	xt.Check(t, err)
	if page.Text("bsn") != "999990019" {
		t.Errorf("status %d: %s", page.Status, page.Main())
	}
}

func TestHTTPS(t *testing.T) {
	dir := t.TempDir()
	b, stop, err := startFrom(t, dir, "https = true")
	xt.Check(t, err)
	logInAtExample(t, pki.Client(b.Authority.Certificate).Transport, b)
	xt.Check(t, stop())

	own, err := pki.SelfSigned(pki.Subject{Name: "own", Hosts: []string{"127.0.0.1"}, From: time.Now(), Lifetime: time.Hour})
	xt.Check(t, err)
	key, err := own.KeyPEM()
	xt.Check(t, err)
	xt.Check(t, os.WriteFile(filepath.Join(dir, "own.pem"), append(own.CertificatePEM(), key...), 0o600))
	b, _, err = startFrom(t, dir, "cert_file = 'own.pem'\nkey_file = 'own.pem'")
	xt.Check(t, err)
	logInAtExample(t, pki.Client(own.Certificate).Transport, b)
}

func TestBehindAProxyWhoseNameItCannotResolve(t *testing.T) {
	b, _, err := startFrom(t, t.TempDir(), "url = 'https://Sluier.Example.com:443/'")
	xt.Check(t, err)
	if b.URL != "https://sluier.example.com" || b.Warning() == "" {
		t.Errorf("at %s, with warning %q", b.URL, b.Warning())
	}
	local := func(port int) string { return (&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}).String() }
	proxy := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: local(b.Port)}))
	defer proxy.Close()
	transport := proxy.Client().Transport.(*http.Transport)
	transport.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, proxy.Listener.Addr().String())
	}
	logInAtExample(t, transport, b)

	trust := pki.Client(b.Authority.Certificate).Transport.(*http.Transport).TLSClientConfig
	trust.ServerName = "sluier.example.com"
	back, err := tls.Dial("tcp", local(b.Port+1), trust)
	xt.Check(t, err)
	xt.Check(t, back.Close())
}
