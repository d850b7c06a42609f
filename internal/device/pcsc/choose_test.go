package pcsc

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

func TestChoose(t *testing.T) {
	profile, _ := pca.Licence.Profile()
	empty, bank := Reader{Name: "Empty"}, Reader{Name: "Bank", HasCard: true, atr: []byte{0x3B, 0}}
	left, right := Reader{Name: "Left", HasCard: true, atr: profile.ATR()}, Reader{Name: "Right", HasCard: true, atr: profile.ATR()}
	for _, c := range []struct {
		readers    []Reader
		name, want string
		reason     pca.Reason
	}{
		{nil, "", "", pca.NoReader},
		{[]Reader{empty}, "", "", pca.NoCard},
		{[]Reader{empty, bank}, "", "Bank", ""},
		{[]Reader{bank, left}, "", "Left", ""},
		{[]Reader{left, right}, "", "", pca.SeveralCards},
		{[]Reader{left, right}, "RIG", "Right", ""},
		{[]Reader{left, empty}, "empty", "", pca.NoCard},
		{[]Reader{left}, "right", "", pca.NoReader},
	} {
		if got, err := choose(c.readers, c.name); got.Name != c.want || pca.ReasonOf(err) != c.reason {
			t.Errorf("%q among %v: %q, %v", c.name, c.readers, got.Name, err)
		}
	}
}
