package oldlog

import (
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/tables"
)

var moments = []struct {
	date, time tables.Cell
	want       string // in UTC; empty if it is refused
}{
	{"", "2024-07-01 14:30:15", "2024-07-01 12:30:15"},
	{"", "2024-07-01T14:30:15.123Z", "2024-07-01 14:30:15"},
	{"", "2024-07-01t14:30:15+05:30", "2024-07-01 09:00:15"},
	{"", "2024-07-01 14:30:15+01", "2024-07-01 13:30:15"},
	{"", "2024-07-01 14:30 UTC", "2024-07-01 14:30:00"},
	{"", "1-2-2024\u00a0 9:05", "2024-02-01 08:05:00"},
	{"", "7/13/2024, 2:30:15 pm", "2024-07-13 12:30:15"},
	{"", "2024-07-01 12:10 AM", "2024-06-30 22:10:00"},
	{"", "2024-07-01", "2024-06-30 22:00:00"},
	{"01.07.2024", "14:30", "2024-07-01 12:30:00"},
	{"2024-07-01 14:30", "", "2024-07-01 12:30:00"},
	{"", "1/7/2024 14:30", ""},
	{"", "14:30", ""},
	{"", "2024-07-01 24:30", ""},
	{"", "2024-07-01 14:30 EST", ""},
	{"2024-07-01", "noon", ""},
	{"", "", ""},
}

func TestParseMoment(t *testing.T) {
	zone, err := time.LoadLocation("Europe/Amsterdam")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range moments {
		got, err := parseMoment(c.date, c.time, zone)
		if (err != nil) != (c.want == "") || err == nil && got.UTC().Format(time.DateTime) != c.want {
			t.Errorf("%q %q: got %v, %v", c.date, c.time, got.UTC(), err)
		}
	}
}

func FuzzParseMoment(f *testing.F) {
	for _, c := range moments {
		f.Add(string(c.date), string(c.time))
	}
	f.Fuzz(func(t *testing.T, date, clock string) {
		got, err := parseMoment(tables.Cell(date), tables.Cell(clock), time.UTC)
		if err != nil {
			if strings.ContainsAny(err.Error(), "0123456789") {
				t.Errorf("the error may quote the cell: %v", err)
			}
			return
		}
		if again, err := parseMoment("", tables.Cell(got.Format(time.RFC3339)), time.UTC); err != nil || !again.Equal(got) {
			t.Errorf("%v reads back as %v, %v", got, again, err)
		}
	})
}
