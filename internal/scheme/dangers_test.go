package scheme_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api/wire"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func create(t *testing.T, plan scheme.Plan) scheme.Config {
	config := scheme.Config{Dir: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
	plan.URL, plan.Port = "https://login.test", 20_000
	xt.Check(t, scheme.Create(t.Context(), config, plan))
	return config
}

// rewrite changes a file until the test ends. It makes one that is not there.
func rewrite(t *testing.T, path, pattern, replacement string) {
	before, missing := os.ReadFile(path)
	xt.Check(t, os.WriteFile(path, regexp.MustCompile("(?m)"+pattern).ReplaceAll(before, []byte(replacement)), 0o600))
	t.Cleanup(func() {
		if xt.Check(t, os.WriteFile(path, before, 0o600)); missing != nil {
			xt.Check(t, os.Remove(path))
		}
	})
}

func dangersOf(config scheme.Config) error {
	s, err := scheme.Prepare(config)
	if err != nil {
		return err
	}
	return errors.Join(s.Dangers()...)
}

func TestARealScheme(t *testing.T) {
	config := create(t, scheme.Plan{})
	xt.Check(t, dangersOf(config))
	t.Run("settings", func(t *testing.T) { testSettings(t, config) })

	t.Run("every example in the settings is a setting", func(t *testing.T) {
		for _, c := range scheme.All() {
			rewrite(t, scheme.SettingsFile(config.Dir, c), `^#(\w)`, "$1")
		}
		s, err := scheme.Prepare(config)
		xt.Check(t, err)
		if s.AccountsPolicy.LockOut != 15*time.Minute || s.Compartments.Gateway.SSO.Limit != 3*time.Hour || s.Own[wire.Fraud].Courier.Mail.Username != "fraud" {
			t.Error("a section did not reach its compartment")
		}
	})
	t.Run("readable secrets", func(t *testing.T) {
		if runtime.GOOS == "windows" {
			t.Skip("it has access lists instead")
		}
		for _, name := range []string{"keys", "keys/secrets", "accounts/settings.toml"} {
			path := filepath.Join(config.Dir, name)
			xt.Check(t, os.Chmod(path, 0o704))
			xt.WantError(t, dangersOf(config), "chmod go= "+path)
			xt.Check(t, os.Chmod(path, 0o700))
		}
	})
	t.Run("certificates", func(t *testing.T) {
		later := config
		later.Only = []wire.Compartment{wire.Keys}
		later.Now = func() time.Time { return time.Now().AddDate(3, 0, 0) }
		xt.WantError(t, dangersOf(later), "expired")
		others, err := os.ReadFile(filepath.Join(config.Dir, "fraud", "secrets", "calls.pem"))
		xt.Check(t, err)
		rewrite(t, filepath.Join(config.Dir, "history", "secrets", "calls.pem"), `(?s)\A.*`, string(others))
		xt.WantError(t, dangersOf(config), "history: no peer would accept")
	})
	t.Run("no two compartments share a secret", func(t *testing.T) {
		files, err := filepath.Glob(filepath.Join(config.Dir, "*", "secrets", "[^.]*"))
		xt.Check(t, err)
		holders := map[string]string{}
		for _, file := range files {
			content, err := os.ReadFile(file)
			xt.Check(t, err)
			other, shared := holders[string(content)]
			public := filepath.Ext(file) == ".crt" || filepath.Ext(file) == ".pub" ||
				bytes.Contains(content, []byte("PUBLIC KEY")) && !bytes.Contains(content, []byte("PRIVATE KEY"))
			if shared && !public && filepath.Dir(other) != filepath.Dir(file) {
				t.Errorf("%s is also %s", file, other)
			}
			holders[string(content)] = file
		}
	})
}

func testSettings(t *testing.T, config scheme.Config) {
	const settings, database, pages = "settings.toml", "secrets/database.url", `\[pages\]\nlisten = .*`
	for i, c := range []struct {
		of                         wire.Compartment
		file, pattern, replacement string
		want                       string
	}{
		{wire.EID, settings, `^url = "https`, `url = "http`, "passwords would cross"},
		{wire.EID, settings, `^backchannel_url = "https`, `backchannel_url = "http`, "no provider can show its certificate"},
		{wire.EID, settings, pages, "[pages]\nlisten = ':8080'", "open to the network in plain HTTP"},
		{wire.EID, settings, pages, "[pages]\nlisten = ':8080'\ntls = true", ""},
		{wire.EID, settings, pages, "[pages]\nlisten = 8080", "pages.listen is a host and a port"},
		{wire.EID, settings, `^proxies.*`, "", "name it in pages.proxies"},
		{wire.EID, settings, `^proxies.*`, "proxies = ['::/0']", "anyone could choose their own address"},
		{wire.EID, settings, `^#cert_file`, "cert_file", "give both"},
		{wire.EID, settings, `^gateway =`, "gatewya =", "peers.gatewya is no compartment"},
		{wire.EID, settings, `^gateway =.*`, "", "it calls gateway"},
		{wire.EID, settings, `^\[eid\]`, "[courier.mail]\npassword = 'secret'", "eid has no use for [courier]"},
		{wire.EckID, settings, `"production"`, `"sandbox"`, "enforces no limits"},
		{wire.Keys, database, `\A`, "postgres://keys@db.invalid/keys", "without verified TLS"},
		{wire.Keys, database, `\A`, "postgres://keys@db.invalid/keys?sslmode=require", "without verified TLS"},
		{wire.Keys, database, `\A`, "postgres://keys@localhost,db.invalid/keys?sslmode=disable", "without verified TLS"},
		{wire.Keys, database, `\A`, "postgres://keys@db.invalid/keys?sslmode=verify-full", ""},
		{wire.Keys, database, `\A`, "postgres://keys@127.0.0.1/keys?sslmode=disable", ""},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			rewrite(t, filepath.Join(config.Dir, string(c.of), c.file), c.pattern, c.replacement)
			only := config
			only.Only = []wire.Compartment{c.of}
			if err := dangersOf(only); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
	rewrite(t, scheme.SettingsFile(config.Dir, wire.Keys), `^url = .*`, "url = 'https://other.test'")
	xt.WantError(t, dangersOf(config), "give every compartment the same")
}

func TestAFailedCreationLeavesNothing(t *testing.T) {
	config := scheme.Config{Dir: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
	err := scheme.Create(t.Context(), config, scheme.Plan{URL: "https://login.test", Port: 20_000, Administrators: [2]string{"", strings.Repeat("x", 5000)}})
	xt.WantError(t, err, "administrator 2")
	if left, err := os.ReadDir(config.Dir); err != nil || len(left) > 0 {
		t.Error(left, err)
	}
}
