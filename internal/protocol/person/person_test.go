package person

import (
	"fmt"
	"testing"
)

var birthDates = map[string]string{
	"1985-03-14": "1985-03-14", "19850314": "1985-03-14", "14-3-1985": "1985-03-14", "14.03.1985": "1985-03-14",
	" 14  Maart 1985": "1985-03-14", "14-mrt-1985": "1985-03-14", "4 okt. 1985": "1985-10-04", "3/4/1985": "1985-04-03",
	"00-06-1988": "1988-06-00", "00-00-1970": "1970-00-00", "19700000": "1970-00-00", "29-02-2004": "2004-02-29",
	"29-02-1900": "", "14-00-1985": "", "14-13-1985": "", "14-03-85": "", "14 lente 1985": "", "00-00-0000": "", "": "",
}

func TestParseBirthDate(t *testing.T) {
	for text, want := range birthDates {
		if got, err := ParseBirthDate(text); got.Text() != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got.Text(), err)
		}
	}
}

func TestParsePostcode(t *testing.T) {
	for text, want := range map[string]string{
		"1234AB": "1234 AB", " 1234 ab ": "1234 AB", "1234\u00a0AB": "1234 AB", "0123 AB": "", "1234": "", "1234 ÅB": "", "": "",
	} {
		if got, err := ParsePostcode(text); got.Text() != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got.Text(), err)
		}
	}
}

func TestValuesPrintAsRedacted(t *testing.T) {
	born, _ := ParseBirthDate("1985-03-14")
	postcode, _ := ParsePostcode("1234AB")
	if got := fmt.Sprintf("%+v %s", born, postcode); got != "[redacted] [redacted]" {
		t.Error(got)
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add("1234 ab")
	for text := range birthDates {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		born, _ := ParseBirthDate(text)
		postcode, _ := ParsePostcode(text)
		var bornAgain BirthDate
		var postcodeAgain Postcode
		if bornAgain.UnmarshalText([]byte(born.Text())) != nil || postcodeAgain.UnmarshalText([]byte(postcode.Text())) != nil ||
			bornAgain != born || postcodeAgain != postcode {
			t.Errorf("%q does not survive being stored", text)
		}
	})
}
