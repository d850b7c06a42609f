package eckid

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

func TestHashVectors(t *testing.T) {
	var file struct {
		Vectors []struct {
			Name, Origin, Input string
			Salt                Salt `json:"salt_base64"`
			HPGN                HPGN
		}
	}
	data, err := os.ReadFile(testpeer.Vectors(t, "eckid/scrypt.json"))
	if err := errors.Join(err, json.Unmarshal(data, &file)); err != nil || len(file.Vectors) == 0 {
		t.Fatal("no vectors:", err)
	}
	for _, v := range file.Vectors {
		if v.Origin != "published" && os.Getenv("CI") != "true" { // each takes seconds on a busy machine
			continue
		}
		if got, err := Hash(v.Input, v.Salt); got != v.HPGN {
			t.Errorf("%s: got %s, %v", v.Name, string(got), err)
		}
	}
}

func TestHashRefusals(t *testing.T) {
	for base, salt := range map[string]Salt{"  a  ": TestSalt, "\xff\xfe": TestSalt, "ab": "", "abc": "not base64"} {
		if _, err := Hash(base, salt); err == nil {
			t.Errorf("hashed %q with %q", base, salt)
		}
	}
	if _, err := PGN("063138218").Hash(TestSalt); err == nil {
		t.Error("hashed a PGN with a typing error")
	}
}

// The onderwijsnummer is the example of python-stdnum.
func TestParsePGN(t *testing.T) {
	for input, want := range map[string]PGN{
		"063138219": "063138219", "63138219": "063138219", "1000007": "001000007", "101222331": "101222331",
		"101222332": "", "063138214": "", "000000000": "", "000000012": "", "0631382190": "", "06313821x": "", "06 138219": "", "": "",
	} {
		got, err := ParsePGN(input)
		if got != want || (err == nil) != (want != "") || err != nil && input != "" && strings.Contains(err.Error(), input) {
			t.Errorf("%q: got %q, %v", input, string(got), err)
		}
	}
}

func TestTeacherBase(t *testing.T) {
	for input, want := range map[[2]string]string{
		{"20dp", " teacher@school.com "}: "20DP teacher@school.com",
		{"20DP00", "teacher@school.com"}: "",
		{"20DP", "teacher"}:              "",
		{"20DP", "T <t@school.example>"}: "",
	} {
		if got, err := TeacherBase(input[0], input[1]); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", input, got, err)
		}
	}
}

func TestRedaction(t *testing.T) {
	var out bytes.Buffer
	for _, value := range []any{PGN("secret"), HPGN("secret"), Stampseudonym("secret"), ID("secret")} {
		fmt.Fprintf(&out, "%v %s %q %#v", value, value, value, value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
	}
	if strings.Contains(out.String(), "secret") {
		t.Error(&out)
	}
}

func TestClientGuards(t *testing.T) {
	requests := 0
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests++
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	defer server.Close()
	for _, config := range []Config{{URL: strings.Replace(server.URL, "https", "http", 1), School: "99AA"}, {URL: server.URL, School: "00000099000000001000"}} {
		if _, err := NewClient(config); err == nil {
			t.Errorf("accepted %+v", config)
		}
	}
	c, err := NewClient(Config{URL: server.URL, School: "99aa", TLS: server.Client().Transport.(*http.Transport).TLSClientConfig})
	if err != nil {
		t.Fatal(err)
	}
	_, single := c.Stampseudonym(t.Context(), "063138219")
	_, batch := c.SubmitStampseudonyms(t.Context(), []HPGN{"063138219"})
	_, replace := c.Replace(t.Context(), "", "063138219", time.Time{})
	for _, err := range []error{single, batch, replace} {
		if !errors.Is(err, ErrInvalidHPGN) || requests != 0 {
			t.Errorf("a PGN gave %v after %d requests", err, requests)
		}
	}
	if _, err := c.Ping(t.Context()); !strings.Contains(fmt.Sprint(err), "HTTP 307") || requests != 1 {
		t.Errorf("a redirect gave %v after %d requests", err, requests)
	}
}

func FuzzParsePGN(f *testing.F) {
	f.Add("63138219")
	f.Fuzz(func(t *testing.T, input string) {
		if pgn, err := ParsePGN(input); err == nil && (len(pgn) != 9 || strings.TrimLeft(string(pgn), "0") != strings.TrimLeft(input, "0")) {
			t.Errorf("%q read as %q", input, string(pgn))
		}
	})
}
