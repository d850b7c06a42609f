package polymorph

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
)

func TestParseBSN(t *testing.T) {
	for input, want := range map[string]string{
		"999990019": "999990019", "10082426": "010082426", "010082426": "010082426",
		"999990018": "", "000000000": "", "": "", "1234567": "", "0999990019": "", "9999.9001": "", "9999 0019": "", "９９９": "",
	} {
		got, err := ParseBSN(input)
		if got.Digits() != want || (err == nil) != (want != "") || err != nil && input != "" && strings.Contains(err.Error(), input) {
			t.Errorf("%q: %q, %v; want %q", input, got.Digits(), err, want)
		}
	}
	if must(ParseBSN("10082426")).Identity() != must(NewIdentity(TypeBSN, "10082426")) {
		t.Error("one person has two identities")
	}
}

func TestParseOIN(t *testing.T) {
	for input, valid := range map[string]bool{
		"00000099000000000001": true, "99000000000001": false, "000000990000000000011": false, "0000009900000000000A": false, "": false,
	} {
		if got, err := ParseOIN(input); (err == nil) != valid || valid && got.String() != input {
			t.Errorf("%q: %s, %v", input, got, err)
		}
	}
}

func TestParseDiversifier(t *testing.T) {
	for input, want := range map[string]string{
		"R=Tester,O=Town": "O=Town,R=Tester", "A=,A1=x=y": "A=,A1=x=y", "Role=Head of school": "Role=Head of school",
		"A=1,A=2": "", "A": "", "=1": "", "A=1,": "", "A=1, B=2": "", "A=ë": "", "A=1\nType: U": "", "A=" + strings.Repeat("x", 1023): "",
	} {
		if got, err := ParseDiversifier(input); got.String() != want || (err == nil) != (want != "") {
			t.Errorf("%q: %q, %v; want %q", input, got, err, want)
		}
	}
}

func TestNothingPrintsItsContent(t *testing.T) {
	s := newScheme(20)
	pip := s.pip(anna)
	bsn := must(anna.BSN())
	all := []any{
		bsn, &bsn, anna, pip, pip.PI(), pip.PP(), s.login(pip, town), MigrationPseudonym{}, CardReading{}, s.ring(town),
		s.activate(Activation{Kind: KindPI, Identity: anna}), must(s.authority.ClosingKey(town)), s.activator, *s.authority,
	}
	for _, keys := range emptyBundles() {
		all = append(all, keys)
	}
	for _, v := range all {
		var log bytes.Buffer
		slog.New(slog.NewJSONHandler(&log, nil)).Info("", "v", v)
		got := fmt.Sprintf("%v%+v%#v%s%d%x", v, v, v, v, v, v)
		if got != strings.Repeat("[redacted]", 6) || !strings.Contains(log.String(), `"v":"[redacted]"`) {
			t.Errorf("%T prints as %s and logs as %s", v, got, &log)
		}
	}
	var hidden any = struct {
		bsn BSN
		id  Identity
	}{bsn, anna}
	if got := fmt.Sprintf("%+v %#v %s", hidden, hidden, hidden); strings.Contains(got, bsn.Digits()) {
		t.Errorf("an unexported field shows the BSN: %s", got)
	}
}

func TestJSON(t *testing.T) {
	type transport struct {
		BSN       BSN
		Order     struct{ Kind Kind }
		Party     Party
		Role      Diversifier
		PIP       PIP
		PI        PI
		PP        PP
		Pseudonym Pseudonym
		Message   *Message
		Keys      *SchemeKeys
	}
	s := newScheme(21)
	pip := s.pip(anna)
	full := transport{must(anna.BSN()), struct{ Kind Kind }{KindDEP}, town, role, pip, pip.PI(), pip.PP(), s.login(pip, town),
		s.transform(pip, Order{Kind: KindVI, Recipient: town}), s.public}
	var got, zero transport
	if err := errors.Join(json.Unmarshal(must(json.Marshal(full)), &got), json.Unmarshal(must(json.Marshal(transport{})), &zero)); err != nil {
		t.Fatal(err)
	}
	if got.BSN != full.BSN || got.Order != full.Order || got.Party != town || got.Role != role || got.Pseudonym != full.Pseudonym ||
		s.login(got.PIP, town) != full.Pseudonym || s.login(got.PP, town) != full.Pseudonym || got.PI.Header() != pip.PI().Header() ||
		must(s.ring(town).DecryptIdentity(got.Message)) != anna || len(got.Keys.Keys()) != 3 || zero != (transport{}) {
		t.Errorf("came back as %s", must(json.Marshal(got)))
	}
	wantError(t, "a PP as a PIP", got.PIP.UnmarshalText(must(pip.PP().MarshalText())), "found an unsigned PP in place of an unsigned PIP")
	wantError(t, "a signed PIP", errorOf(ParsePIP(s.activate(Activation{Kind: KindPIP, Identity: anna}).der)), "found a signed PIP")
}

func TestSQLColumns(t *testing.T) {
	type column interface {
		driver.Valuer
		sql.Scanner
	}
	s := newScheme(22)
	pip := s.pip(anna)
	for from, into := range map[driver.Valuer]column{
		pip: new(PIP), pip.PI(): new(PI), pip.PP(): new(PP), s.login(pip, town): new(Pseudonym), town.OIN: new(OIN),
	} {
		empty, text := must(into.Value()), must(from.Value()).(string)
		for _, tt := range []struct{ in, want any }{{text, text}, {[]byte(text), text}, {nil, empty}} {
			if err := into.Scan(tt.in); err != nil || must(into.Value()) != tt.want {
				t.Errorf("%T from %T: %v", into, tt.in, err)
			}
		}
		wantError(t, "a number", into.Scan(int64(1)), "text column")
	}
}

func TestMessageAsItArrives(t *testing.T) {
	text := strings.TrimSpace(string(must(os.ReadFile("testdata/vp.txt"))))
	der := must(base64.StdEncoding.DecodeString(text))
	for name, data := range map[string]string{
		"DER": string(der), "wrapped": "\n  " + text[:64] + "\r\n  " + text[64:] + "\n", "URL-safe": base64.RawURLEncoding.EncodeToString(der),
	} {
		if m, err := ParseMessage([]byte(data)); err != nil || m.Base64() != text {
			t.Errorf("%s: %v", name, err)
		}
	}
	for data, want := range map[string]string{
		"": "empty", "<xml/>": "not base64", text[:400]: "cut short", string(der) + "\x00": "data after", strings.Repeat("M", MaxSize+1): "limit of 64 KiB",
	} {
		wantError(t, want, errorOf(ParseMessage([]byte(data))), want)
	}
}

func TestPseudonymForms(t *testing.T) {
	s := newScheme(23)
	old := Party{town.OIN, 44}
	ring, p := s.ring(old), s.login(s.pip(anna), old)
	if len(p.Standard()) != 170 || !strings.HasPrefix(p.Standard(), "0000004404") || !strings.HasPrefix(p.Short(), "44|0") ||
		p.Compact() != "44|"+base64.StdEncoding.EncodeToString(unhex(p.Short()[3:])) || p.Short()[5:] != p.Standard()[10:90] {
		t.Errorf("forms %s, %s, %s", p.Standard(), p.Short(), p.Compact())
	}
	for _, text := range []string{p.Base64(), string(p.der()), p.Standard(), strings.ToLower(p.Standard()), p.Short(), p.Compact()} {
		if got, err := ring.ParsePseudonym([]byte(text)); got != p {
			t.Errorf("%q: %v", text, err)
		}
	}
	twoHolders := s.ring(old, must(s.authority.ClosingKey(Party{insurer.OIN, 44})))
	wantError(t, "two holders", errorOf(twoHolders.ParsePseudonym([]byte(p.Short()))), "names no recipient")
	wantError(t, "no key", errorOf(s.ring(town).ParsePseudonym([]byte(p.Short()))), "with version 44")
	wantError(t, "cut short", errorOf(ring.ParsePseudonym([]byte(p.Standard()[:100]))), "none of the known forms")
}

func TestIdentityForms(t *testing.T) {
	// SEQUENCE { 2.16.528.1.1003.10.1.3.1, 1, 2, "00000099000000000003", 69, "DE/1" }
	der := append(unhex("3031060a60841001876b0a0103010201010201021614"), "00000099000000000003\x02\x01E\x16\x04DE/1"...)
	want := IdentityRecord{2, town.OIN, must(NewIdentity(TypeEIDAS, "DE/1"))}
	if got, err := ParseIdentityRecord(der); got != want || want.Base64() != base64.StdEncoding.EncodeToString(der) {
		t.Errorf("record %s, %v", got.Base64(), err)
	}
	if anna.Standard() != "999990019" || want.Identity.Standard() != "EDE/1" {
		t.Errorf("standard forms %s and %s", anna.Standard(), want.Identity.Standard())
	}
	wantError(t, "an eIDAS identifier as a BSN", errorOf(want.Identity.BSN()), "not a BSN")
}

func TestKeyFiles(t *testing.T) {
	file := string(must(os.ReadFile("testdata/closing.pem")))
	change := func(old, replacement string) string { return strings.Replace(file, old, replacement, 1) }
	tls := "-----BEGIN EC PRIVATE KEY-----\nMHcCAQEE\n-----END EC PRIVATE KEY-----\n"
	for _, tt := range []struct{ name, file, want string }{
		{"CRLF and a mark", "\ufeff" + strings.ReplaceAll(file, "\n", "\r\n"), ""},
		{"indented, among other things", "Our key:\n" + tls + strings.ReplaceAll(file, "\n", " \n  "), ""},
		{"the older header alone", change("SchemeKeySetVersion: 1\n", ""), ""},
		{"the newer header alone", change("SchemeKeyVersion: 1\n", ""), ""},
		{"both headers at odds", change("SchemeKeyVersion: 1", "SchemeKeyVersion: 2"), "differ"},
		{"a later scheme", change("SchemeVersion: 1", "SchemeVersion: 2"), "scheme version 2"},
		{"a public type", change("EP Closing", "U"), "unknown for an EC PRIVATE KEY"},
		{"a negative version", change("20260301", "-1"), "not a version number"},
		{"cut short", file[:300], "END line"},
		{"another secret", withOtherSecret(file), "does not belong"},
		{"nothing", "\n", "it is empty"},
		{"a TLS key", tls, "not a key file"},
	} {
		keys, err := ParseKeys([]byte(tt.file))
		if tt.want != "" {
			wantError(t, tt.name, err, tt.want)
		} else if err != nil || len(keys) != 1 || string(keys[0].File()) != file {
			t.Errorf("%s: %d keys, %v", tt.name, len(keys), err)
		}
	}
}

func withOtherSecret(file string) string {
	key := *must(ParseKeys([]byte(file)))[0]
	other := key.secret.Neg()
	key.secret = &other
	return string(key.File())
}

func TestFileNamesDiffer(t *testing.T) {
	s := newScheme(24)
	source, target, err := s.authority.MigrationKeys(nil, Migration{"../a:b", town, insurer}, role)
	var names []string
	for _, k := range must(s.ring(town, source, target, must(s.authority.ClosingKey(insurer))), err).Keys() {
		name := k.Label().FileName()
		if slices.Contains(names, name) || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-.") != "" {
			t.Errorf("%s is taken or unsafe", name)
		}
		names = append(names, name)
	}
}

func TestConcurrentUse(t *testing.T) {
	s := newScheme(25)
	s.rand = nil
	ring := s.ring(town)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for range tableAfter {
				if got, err := ring.DecryptIdentity(s.transform(s.pip(anna), Order{Kind: KindVI, Recipient: town})); got != anna {
					t.Errorf("another identity: %v", err)
				}
			}
		})
	}
	group.Wait()
}
