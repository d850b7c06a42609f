package polymorph

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/brainpool"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

// must panics, which fails the test with the caller in the trace.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

// published holds Logius' test data.
type published struct {
	dir             string
	Decrypt, Reject []messageVector
	Conversion      []struct {
		Name, Pseudonym, Expected string
		OldKey                    string `json:"old_key"`
		NewKey                    string `json:"new_key"`
	} `json:"closing_key_conversion"`
	Migration []struct {
		Name, Pseudonym, Intermediary, Expected string
		SourceKey                               string `json:"source_key"`
		TargetKey                               string `json:"target_key"`
	}
	BadKeys  []struct{ File string } `json:"bad_keys"`
	GoodKeys []struct{ File string } `json:"good_keys"`
}

type messageVector struct {
	Name, Message, Reason string
	Keys                  []string
	SchemeKey             string `json:"scheme_key"`
	Fields                vectorFields
	Expected              struct {
		Type, Identifier string
		Point            []byte `json:"pseudonym_point"`
	}
	Derived struct {
		Point    string `json:"decrypted_point"`
		Seed     string `json:"oaep_seed"`
		Standard string `json:"pseudonym_standard"`
		DER      string `json:"pseudonym_der"`
	}
}

type vectorFields struct {
	Creator, Recipient, Type, Diversifier string
	SchemeKeySet                          int           `json:"scheme_key_set_version"`
	KeySetVersion                         int           `json:"recipient_key_set_version"`
	SigningKey                            int           `json:"signing_key_version"`
	AuthorizedParty                       string        `json:"authorized_party"`
	Audit                                 string        `json:"audit_element"`
	Issued                                string        `json:"issuance_date"`
	Extra                                 []vectorExtra `json:"extra_elements"`
}

type vectorExtra struct {
	Key, Text, Binary string
	Number            int64
}

func loadPublished(t *testing.T) *published {
	p := &published{dir: testpeer.Vectors(t, "polymorphic")}
	if err := json.Unmarshal(p.file("vectors.json"), p); err != nil {
		t.Fatal(err)
	}
	if min(len(p.Decrypt), len(p.Reject), len(p.Conversion), len(p.Migration), len(p.BadKeys), len(p.GoodKeys)) == 0 {
		t.Fatal("a list of vectors is empty")
	}
	return p
}

func (p *published) file(name string) []byte { return must(os.ReadFile(filepath.Join(p.dir, name))) }

func (p *published) ring(schemeKey string, names ...string) *KeyRing {
	var files [][]byte
	if schemeKey != "" {
		files = append(files, []byte(schemeKey))
	}
	for _, name := range names {
		files = append(files, p.file(name))
	}
	return must(ParseKeyRing(files...))
}

func fieldsOf(m *Message) vectorFields {
	f := vectorFields{
		Creator: m.Creator.String(), Recipient: m.Recipient.OIN.String(), Type: m.Type.String(),
		Diversifier: m.Diversifier.String(), SchemeKeySet: m.SchemeKeySet, KeySetVersion: m.Recipient.KeySetVersion,
		SigningKey: m.SigningKey, AuthorizedParty: m.AuthorizedParty.String(), Audit: hex.EncodeToString(m.Audit[:]),
	}
	if !m.Issued.IsZero() {
		f.Issued = m.Issued.Format("20060102")
	}
	for _, e := range m.Extra {
		text, _ := e.Value.(ExtraText)
		binary, _ := e.Value.(ExtraBinary)
		number, _ := e.Value.(ExtraNumber)
		f.Extra = append(f.Extra, vectorExtra{e.Key, string(text), hex.EncodeToString(binary), int64(number)})
	}
	return f
}

func TestPublishedMessages(t *testing.T) {
	p := loadPublished(t)
	for _, v := range p.Decrypt {
		t.Run(v.Name, func(t *testing.T) {
			m := must(ParseMessage([]byte(v.Message)))
			if got := fieldsOf(m); !reflect.DeepEqual(got, v.Fields) {
				t.Errorf("fields\n%+v, want\n%+v", got, v.Fields)
			}
			got := must(p.ring(v.SchemeKey, v.Keys...).Decrypt(m))
			if v.Expected.Identifier != "" {
				if id := got.Identity; id.Type().String() != v.Expected.Type || id.Identifier() != fmt.Sprintf("%09s", v.Expected.Identifier) {
					t.Errorf("identity %s %s, want %+v", id.Type(), id.Identifier(), v.Expected)
				}
				x := pad(TypeBSN, v.Expected.Identifier, [seedSize]byte(unhex(v.Derived.Seed)))
				if embedded, _ := brainpool.LiftX(x[:]); !bytes.Equal(embedded.Bytes(), unhex(v.Derived.Point)) {
					t.Error("embedding with the same seed gives another point")
				}
			} else if ps := got.Pseudonym; !bytes.Equal(ps.point[:], v.Expected.Point) || ps.Standard() != v.Derived.Standard ||
				v.Derived.DER != "" && ps.Base64() != v.Derived.DER {
				t.Errorf("pseudonym %s, %s; want %+v", ps.Standard(), ps.Base64(), v.Derived)
			}

			rewritten := *m
			if err := rewritten.seal(m.Issued, func(oid, []byte) (signature, error) { return m.signature, nil }); err != nil || rewritten.Base64() != v.Message {
				t.Errorf("writing the same fields gives other bytes (%v)", err)
			}
		})
	}
}

func TestPublishedRejections(t *testing.T) {
	p := loadPublished(t)
	for _, v := range p.Reject {
		m, err := ParseMessage([]byte(v.Message))
		if err == nil {
			_, err = p.ring(v.SchemeKey, v.Keys...).Decrypt(m)
		}
		want := ErrMalformed
		if v.Reason == "bad signature" {
			want = ErrSignature
		}
		if !errors.Is(err, want) {
			t.Errorf("%s (%s): %v, want %v", v.Name, v.Reason, err, want)
		}
	}
}

func TestPublishedConversions(t *testing.T) {
	p := loadPublished(t)
	for _, v := range p.Conversion {
		version := must(ParseKeys(p.file(v.NewKey)))[0].Label().Recipient.KeySetVersion
		got, err := p.ring("", v.OldKey, v.NewKey).Convert(must(ParsePseudonym([]byte(v.Pseudonym))), version)
		if got.Base64() != v.Expected {
			t.Errorf("%s: %s, %v", v.Name, got.Base64(), err)
		}
	}
}

func TestPublishedMigrations(t *testing.T) {
	p := loadPublished(t)
	for _, v := range p.Migration {
		exported, err := p.ring("", v.SourceKey).Export(must(ParsePseudonym([]byte(v.Pseudonym))), Migration{})
		if exported.Base64() != v.Intermediary {
			t.Errorf("%s: exported %s, %v", v.Name, exported.Base64(), err)
		}
		imported, err := p.ring("", v.TargetKey).Import(must(ParseMigrationPseudonym([]byte(v.Intermediary))))
		if imported.Base64() != v.Expected {
			t.Errorf("%s: imported %s, %v", v.Name, imported.Base64(), err)
		}
	}
}

func TestPublishedKeyFiles(t *testing.T) {
	p := loadPublished(t)
	bad := map[string]bool{}
	for _, v := range p.BadKeys {
		bad[filepath.Join(p.dir, v.File)] = true
		if _, err := ParseKeys(p.file(v.File)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: %v, want a malformed key file", v.File, err)
		}
	}
	for _, v := range p.GoodKeys {
		if _, err := ParseKeys(p.file(v.File)); err != nil {
			t.Errorf("%s: %v", v.File, err)
		}
	}
	for _, path := range must(filepath.Glob(filepath.Join(p.dir, "dc", "*.pem"))) {
		if bad[path] || strings.Contains(path, "extra_label") {
			continue
		}
		file := must(os.ReadFile(path))
		theirs, ours := splitPEM(file)[0], splitPEM(must(ParseKeys(file))[0].File())[0]
		if !reflect.DeepEqual(ours, theirs) {
			t.Errorf("%s is written as\n%v, want\n%v", filepath.Base(path), ours.headers, theirs.headers)
		}
	}
}

func TestCardVectors(t *testing.T) {
	for name, kind := range map[string]Kind{"licence": KindPIP, "nik": KindPP} {
		var login struct{ PMA map[string]string }
		if err := json.Unmarshal(must(os.ReadFile(testpeer.Vectors(t, "card/generated-login-"+name+".json"))), &login); err != nil {
			t.Fatal(err)
		}
		v := login.PMA
		at := func(field string) point { return must(brainpool.ParsePoint(unhex(v[field]))) }
		keys := must(NewSchemeKeys(schemeKey(KeyY, 1, newBase(at("y"))), schemeKey(KeyZ, 1, newBase(at("z")))))

		reading := must(keys.ParseCardAnswer(unhex(v["response"])))
		pp := must(reading.Value.plain().as(KindPP)).content.ciphertext
		z := must(brainpool.ParseScalar(unhex(v["z_private"])))
		if reading.Request != (CardRequest{kind, CardReducedCompressed}) || reading.Sequence != v["sequence_number"] ||
			!pp.b(0).Sub(pp.a().Mul(z)).Equal(at("pseudonym_point")) {
			t.Errorf("%s: read %+v with sequence number %s", name, reading.Request, reading.Sequence)
		}

		h := reading.Value.Header()
		h.Kind = KindPIP
		stored := newValue(h, ciphertext{at("stored_b"), at("stored_ci"), at("stored_cp"), at("y"), at("z")})
		answer := must(stored.CardAnswer(bytes.NewReader(unhex(v["r"])), must(ParseCardRequest(unhex(v["oid"]))), reading.Sequence))
		if !bytes.Equal(answer, unhex(v["response"])) {
			t.Errorf("%s: answered %X", name, answer)
		}
	}
}

func TestDerivationKnownAnswers(t *testing.T) {
	key := masterKey(bytes.Repeat([]byte{1}, 48))
	k := key.forParty("IE", Party{MustParseOIN("00000000000000000004"), 44}, 11)
	if got := fmt.Sprintf("%X", k.Bytes()); got != "C6E8B2CAB32CE63C563C8AF75A383CEF3C2DF56667517FD82DA0B3BCDFE440B9FE6A680500CE7AC4" {
		t.Errorf("K = %s", got)
	}
	w := key.hashToCurve(must(ParseBSN("999999990")).Identity())
	if got := fmt.Sprintf("%X", w.Compressed()); got != "028B9F00F9AC8A475900E54F2ABA5E2EB2A1D11391CCE7E3EB112182EC4CCEFD00AAB42252E08872CA" {
		t.Errorf("W = %s", got)
	}
}
