package keyset

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

func masters(t testing.TB, n int) (sets [][]byte) {
	for set := range n {
		master, err := polymorph.GenerateAuthority(rand.Reader, set+1)
		if err != nil {
			t.Fatal(err)
		}
		bundle, err := master.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		sets = append(sets, bundle)
	}
	return sets
}

func TestALaterSetIsFetchedOnceAndKept(t *testing.T) {
	sets, inUse, fetches, refusal := masters(t, 2), 1, 0, error(nil)
	origin := Origin{vault.At(t.TempDir()), "keys", func(context.Context) ([]byte, error) {
		fetches++
		return slices.Concat(sets[:inUse]...), refusal
	}}
	held, err := Hold(t.Context(), origin, Bundles[polymorph.Authority])
	if err != nil {
		t.Fatal(err)
	}
	if got, err := held.Follow(2); err != nil || len(got) != 1 {
		t.Errorf("for a set that does not exist: %d sets, %v", len(got), err)
	}
	inUse, refusal = 2, errors.New("refused")
	if _, err := held.Follow(2); !errors.Is(err, ErrNotFetched) || errors.Is(err, refusal) {
		t.Errorf("while the source refuses: %v", err)
	}

	fetches, refusal = 0, nil
	var racers sync.WaitGroup
	for range 8 {
		racers.Go(func() {
			if got, err := held.Follow(2); err != nil || len(got) != 2 {
				t.Errorf("%d sets, %v", len(got), err)
			}
		})
	}
	racers.Wait()
	again, err := Hold(t.Context(), origin, Bundles[polymorph.Authority])
	if err != nil || len(again.Present()) != 2 || fetches != 1 {
		t.Errorf("after a restart: %d fetches, %v", fetches, err)
	}
}

func FuzzBundles(f *testing.F) {
	sets := masters(f, 3)
	for _, seed := range [][]byte{nil, slices.Concat(sets...), sets[1], slices.Concat(sets[0], sets[2]), sets[0][:100]} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		read, newest, err := Bundles[polymorph.Authority](data)
		if err != nil {
			return
		}
		if last, err := read.Of(newest); err != nil || last.SchemeKeySet() != newest {
			t.Errorf("the sets up to %d are not all there: %v", newest, err)
		}
	})
}
