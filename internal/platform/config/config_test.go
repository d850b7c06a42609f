package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

type person struct {
	BSN  polymorph.BSN `koanf:"bsn"`
	Name string        `koanf:"name"`
	Born string        `koanf:"born"`
}

type Sections struct {
	Audit struct {
		MaxDrift   time.Duration     `koanf:"max_drift"`
		Activities map[string]string `koanf:"activities"`
	} `koanf:"audit"`
}

type settings struct {
	Port     uint16          `koanf:"port"`
	HTTPS    bool            `koanf:"https"`
	Level    assurance.Level `koanf:"level"`
	Keys     Path            `koanf:"keys"`
	People   []person        `koanf:"people"`
	Sections `koanf:",squash"`

	Test   bool `koanf:"-"`
	Wiring string
}

const sample = `# Settings
port = 9000
level = "Hoog"
keys = "keys"

[audit]
max_drift = "2s"
activities = {"a.b/read" = "urn:x"}

[[people]]
bsn = 999990019
name = "Chloé"
born = 1985-03-14
`

func load(t *testing.T, dir, content string) (settings, error) {
	path := filepath.Join(dir, "settings.toml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	s := settings{HTTPS: true}
	err := Load(path, &s)
	return s, err
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	dir := t.TempDir()
	bsn, _ := polymorph.ParseBSN("999990019")
	want := settings{Port: 9000, HTTPS: true, Level: assurance.Hoog, Keys: Path(filepath.Join(dir, "keys")), People: []person{{bsn, "Chloé", "1985-03-14"}}}
	want.Audit.MaxDrift, want.Audit.Activities = 2*time.Second, map[string]string{"a.b/read": "urn:x"}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	windows, _ := charmap.Windows1252.NewEncoder().String(strings.ReplaceAll(sample, "\n", "\r\n"))
	marshalled, err := Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"clean": sample, "BOM": "\ufeff" + sample, "UTF-16": utf16, "Windows-1252": windows, "marshalled": string(marshalled),
		"other spelling":  strings.NewReplacer("max_drift", "Max-Drift", "[audit]", "[AUDIT]").Replace(sample),
		"quoted number":   strings.Replace(sample, "9000", `"9000"`, 1),
		"single brackets": strings.Replace(sample, "[[people]]", "[people]", 1),
		"no-break spaces": strings.ReplaceAll(sample, " = ", "\u00a0=\u00a0"),
	} {
		if got, err := load(t, dir, content); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"prot = 1":                         `unknown setting "prot"; did you mean "port"?`,
		"[audit]\nmaxdrift = '1s'":         `"audit.maxdrift"; did you mean "max_drift"?`,
		"[[people]]\n[[people]]\nport = 1": `"people[2].port"`,
		"wiring = 'x'":                     "known here are audit, https, keys, level, people, port",
		"test = true":                      "unknown setting",
		"port = 1\nPort = 2":               "set twice",
		"port = 70000":                     "within its range",
		"port = 'x'\nhttps = 'no'":         "https is true or false, without quotes\nport is",
		"[audit]\nmax_drift = 5":           "with a unit",
		"audit = 5":                        "is a section",
		"level = 'high'":                   "level: unknown level",
		"[[people]]\nbsn = 999990018":      "people[1].bsn: the BSN fails",
		"\nkeys = “keys”":                  "curly quotes",
		`keys = "C:\Users"`:                "single quotes",
		"\n\nkeys = 0099":                  "line 3",
		strings.Repeat("a=1\n", 20_001):    "over 20000",
		strings.Repeat("#\n", maxSize):     "the limit is 1 MiB",
	} {
		if _, err := load(t, t.TempDir(), content); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "999990018") {
			t.Errorf("%.40q: %v, want %q", content, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, content []byte) {
		var first, second settings
		if parse(content, "/", &first) != nil {
			return
		}
		written, err := Marshal(first)
		if err == nil {
			err = parse(written, "/", &second)
		}
		if err != nil || second.Port != first.Port || len(second.People) != len(first.People) {
			t.Errorf("%q does not read back: %v", written, err)
		}
	})
}
