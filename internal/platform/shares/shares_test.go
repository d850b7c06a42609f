package shares

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
)

var secret = bytes.Repeat([]byte("master keys "), 40)

func split(t testing.TB, needed, total int) []Share {
	t.Helper()
	shares, err := Split("keys", secret, needed, total)
	if err != nil {
		t.Fatal(err)
	}
	for i, s := range shares {
		if shares[i], err = Parse(s.Text()); err != nil {
			t.Fatal(err)
		}
		shares[i].Source = fmt.Sprintf("%d-of-%d.txt", i+1, total)
	}
	return shares
}

func TestEverySubsetThatIsLargeEnough(t *testing.T) {
	all := split(t, 3, 5)
	for subset := range 1 << len(all) {
		var given []Share
		for i, s := range all {
			if subset>>i&1 == 1 {
				given = append(given, s, s) // a copy does not count
			}
		}
		name, got, err := Combine(given)
		if restored := err == nil && name == "keys" && bytes.Equal(got, secret); restored != (len(given) >= 6) {
			t.Errorf("subset %05b: %v", subset, err)
		}
	}
}

func TestAsPeopleRetypeIt(t *testing.T) {
	share := split(t, 2, 2)[0]
	page := string(share.Text())
	for name, typed := range map[string]string{
		"lower case":      strings.ToLower(page),
		"look-alikes":     strings.NewReplacer("0", "O", "1", "l").Replace(page),
		"dashes":          strings.ReplaceAll(page, " ", "–"),
		"one line":        strings.ReplaceAll(page, "\n", " "),
		"quoted in mail":  "Dear Anna,\n\n> " + strings.ReplaceAll(page, "\n", "\n> "),
		"lines alone":     page[strings.Index(page, "\n0001 ")+1:],
		"pasted twice":    page + page,
		"full-width text": strings.ReplaceAll(page, "2", "２"),
	} {
		if got, err := Parse([]byte(typed)); err != nil || !bytes.Equal(got.Text(), share.Text()) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	shares := split(t, 2, 3)
	page, other := string(shares[0].Text()), string(shares[1].Text())
	at := func(line string) int { return strings.Index(page, "\n"+line+" ") + 1 }
	for advice, typed := range map[string]string{
		"line 0007;":          page[:at("0007")+6] + page[at("0007")+7:],
		"line 0001;":          page[at("0002"):],
		"line 0020, 0021":     page[:at("0020")],
		"more than one share": page + other,
		"mixes the lines":     page[:at("0002")] + other[at("0002"):],
		"not a key share":     "a shopping list",
	} {
		if _, err := Parse([]byte(typed)); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("want %q, got %v", advice, err)
		}
	}
	foreign := split(t, 2, 4)[3]
	if _, _, err := Combine(append(shares, foreign)); err == nil || !strings.Contains(err.Error(), "; 4-of-4.txt: backup "+foreign.Backup()) {
		t.Errorf("with a foreign share: %v", err)
	}
}

func TestSplitRefusesWhatProtectsNothing(t *testing.T) {
	for _, c := range [][2]int{{1, 3}, {4, 3}, {2, MaxShares + 1}} {
		if _, err := Split("keys", secret, c[0], c[1]); err == nil {
			t.Errorf("%d of %d", c[0], c[1])
		}
	}
}

func FuzzParse(f *testing.F) {
	share := split(f, 2, 2)[0]
	f.Add(share.Text())
	f.Add(share.marshal())
	f.Fuzz(func(t *testing.T, input []byte) {
		s, err := Parse(input)
		if err != nil {
			s, err = unmarshal(input)
		}
		if err == nil && len(s.sealed) <= maxSecret {
			if _, err := Parse(s.Text()); err != nil {
				t.Error(err)
			}
		}
	})
}
