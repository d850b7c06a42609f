package counter

import (
	"testing"
	"testing/fstest"

	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
)

func TestRangesNeverOverlap(t *testing.T) {
	db, err := hometest.New(t, "c", hometest.NewClock()).OpenStore(t.Context(), fstest.MapFS{"migrations/1_c.sql": {
		Data: []byte("-- +goose Up\nCREATE TABLE counter (next BIGINT NOT NULL);\nINSERT INTO counter VALUES (0);"),
	}})
	if err != nil {
		t.Fatal(err)
	}
	processes := []*Counter{In(db), In(db)}
	taken := map[uint64]bool{}
	for i, n := range []int{1, 1, 4, block - 2, block, 3, block + 1, 1} {
		first, err := processes[i%2].Take(t.Context(), n)
		if err != nil {
			t.Fatal(err)
		}
		for number := first; number < first+uint64(n); number++ {
			if taken[number] {
				t.Fatalf("take %d repeats %d", i, number)
			}
			taken[number] = true
		}
	}
}
