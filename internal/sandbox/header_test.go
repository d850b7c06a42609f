package sandbox

import (
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

func TestLoginHeader(t *testing.T) {
	for _, c := range []struct {
		header, bsn string
		level       assurance.Level
		problem     string
	}{
		{header: "bsn=999990019; level=hoog", bsn: "999990019", level: assurance.Hoog},
		{header: ` Level = "Midden" ;BSN=63138219;`, bsn: "063138219", level: assurance.Midden},
		{header: "bsn=999990019", bsn: "999990019", level: assurance.Basis},
		{header: "level=hoog", problem: "bsn is missing"},
		{header: "bsn=999990018", problem: "11"},
		{header: "bsn=999990019; level=999990019", problem: "level is not"},
		{header: "bsn=999990019; bsn=999990019", problem: "twice"},
		{header: "outcome=Cancel", bsn: ""},
		{header: "bsn=999990019; outcome=slow; delay=2s", bsn: "999990019"},
		{header: "outcome=bad-signature", problem: "bsn is missing"},
		{header: "outcome=999990019", problem: "not one of cancel, failed"},
		{header: "bsn=999990019; outcome=slow; delay=46s", problem: "at most 45s"},
		{header: "bsn=999990019; delay=1s", problem: "goes with"},
		{header: "bsn=999990019; outcome=rollover; key=0", problem: "key is not"},
		{header: "999990019", problem: "a part other than"},
	} {
		w, err := parseLoginHeader(c.header)
		if c.problem != "" {
			if err == nil || !strings.Contains(err.Error(), c.problem) || strings.Contains(err.Error(), "99999") {
				t.Errorf("%q: got %v", c.header, err)
			}
		} else if err != nil || w.bsn.Digits() != c.bsn || w.level != c.level {
			t.Errorf("%q: got %s at %s, %v", c.header, w.bsn.Digits(), w.level, err)
		}
	}
}

func FuzzLoginHeader(f *testing.F) {
	f.Add("bsn=999990019; level=hoog")
	f.Add("bsn=999990019; outcome=slow; delay=1s")
	f.Fuzz(func(t *testing.T, header string) {
		if w, err := parseLoginHeader(header); err == nil && (w.outcome.ending == "" || w.outcome.ending == api.Proven && w.bsn.IsZero()) {
			t.Errorf("%q gives no login, and no error", header)
		}
	})
}
