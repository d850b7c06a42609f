package api

import "testing"

func TestMentionsBSN(t *testing.T) {
	for text, want := range map[string]bool{
		"999990019":                true,
		"bsn:999990019.":           true,
		"9999.90.019":              true,
		"999\u00a0990\u00a0019":    true,
		"on 2026-05-05 999990019":  true,
		"63138219":                 true,
		"９９９９９００１９":                true,
		"999990018":                false,
		"9999/90019":               false,
		"00000001999990019000":     false,
		"person 1, 2026-05-05 9.3": false,
	} {
		if got := MentionsBSN(text); got != want {
			t.Errorf("%q: %t", text, got)
		}
	}
}
