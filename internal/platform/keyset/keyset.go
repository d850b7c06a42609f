// Package keyset lets a compartment hold keys of several scheme key sets, and
// fetch those of a later set when it first meets one.
//
// Nothing tells a replica that the scheme has moved on: it notices from a
// message. So there is no moment at which all must be running, or agree.
//
// Sets are numbered from 1 without gaps, and none is ever dropped.
package keyset

import (
	"context"
	"crypto/sha256"
	"encoding"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

var (
	// ErrNotFetched is a failure that says nothing about the message that led to it.
	ErrNotFetched = errors.New("the keys of a later scheme key set could not be fetched")
	// ErrForeign is a vault whose master keys are not those that its store was used with.
	ErrForeign = errors.New("the keys in the vault are another scheme's: restore this scheme's own")
)

const fetchTimeout = 10 * time.Second

// An Origin says where keys come from, and where they are kept.
type Origin struct {
	Vault vault.Vault
	Name  string
	Fetch func(context.Context) ([]byte, error)
}

// A Reader parses keys, and says which is the newest set among them.
type Reader[T any] func([]byte) (keys T, newest int, err error)

// Held are keys that follow the scheme.
type Held[T any] struct {
	origin   Origin
	read     Reader[T]
	fetching sync.Mutex
	present  atomic.Pointer[edition[T]]
}

type edition[T any] struct {
	keys   T
	newest int
}

// Hold reads keys from the vault, fetching them the first time.
func Hold[T any](ctx context.Context, origin Origin, read Reader[T]) (*Held[T], error) {
	kept, err := origin.Vault.Once(origin.Name, func() ([]byte, error) { return origin.Fetch(ctx) })
	if err != nil {
		return nil, err
	}
	var e edition[T]
	if e.keys, e.newest, err = read(kept); err != nil {
		return nil, fmt.Errorf("the secret %s is damaged: %w", origin.Name, err)
	}
	h := &Held[T]{origin: origin, read: read}
	h.present.Store(&e)
	return h, nil
}

// Present returns the keys as they are now.
func (h *Held[T]) Present() T { return h.present.Load().keys }

// Covering returns keys that include a set, or the newest if there is no such set.
func (h *Held[T]) Covering(ctx context.Context, set int) (T, error) {
	if e := h.present.Load(); set <= e.newest {
		return e.keys, nil
	}
	h.fetching.Lock()
	defer h.fetching.Unlock()
	if set > h.present.Load().newest {
		if err := h.fetch(ctx); err != nil {
			var none T
			return none, fmt.Errorf("%w: %s", ErrNotFetched, err.Error()) // a refusal of the fetch is none of the message
		}
	}
	return h.Present(), nil
}

// Follow is Covering for a [polymorph.Source], which has no context.
func (h *Held[T]) Follow(set int) (T, error) {
	if e := h.present.Load(); set <= e.newest {
		return e.keys, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	return h.Covering(ctx, set)
}

func (h *Held[T]) fetch(ctx context.Context) error {
	fetched, err := h.origin.Fetch(ctx)
	if err != nil {
		return err
	}
	var e edition[T]
	if e.keys, e.newest, err = h.read(fetched); err != nil || e.newest <= h.present.Load().newest {
		return err
	}
	if err := h.origin.Vault.Put(h.origin.Name, fetched); err != nil {
		return err
	}
	h.present.Store(&e)
	return nil
}

// Ring is the [Reader] of a recipient's key files.
func Ring(files []byte) (*polymorph.KeyRing, int, error) {
	ring, err := polymorph.ParseKeyRing(files)
	if err != nil {
		return nil, 0, err
	}
	return ring, newest(ring.Keys(), polymorph.KeyPseudonym), nil
}

// Public is the [Reader] of the scheme's public keys.
func Public(files []byte) (*polymorph.SchemeKeys, int, error) {
	keys, err := polymorph.ParseSchemeKeys(files)
	if err != nil {
		return nil, 0, err
	}
	return keys, newest(keys.Keys(), polymorph.KeyU), nil
}

func newest(keys []*polymorph.Key, kind polymorph.KeyType) (set int) {
	for _, key := range keys {
		if label := key.Label(); label.Type == kind {
			set = max(set, label.SchemeKeySet)
		}
	}
	return set
}

// Sets are one role's keys for each scheme key set, oldest first.
type Sets[T any] []*T

// Of returns the keys of one set.
func (s Sets[T]) Of(set int) (*T, error) {
	if set < 1 || set > len(s) {
		return nil, fmt.Errorf("%w: there is no scheme key set %d", polymorph.ErrNoKey, set)
	}
	return s[set-1], nil
}

// A bundle is one of package polymorph's types for the keys of a role.
type bundle[T any] interface {
	*T
	encoding.BinaryUnmarshaler
	SchemeKeySet() int
}

// Bundles is the [Reader] of a role's marshalled keys, one set after another.
func Bundles[T any, B bundle[T]](data []byte) (sets Sets[T], newest int, _ error) {
	for rest := cryptobyte.String(data); len(sets) == 0 || !rest.Empty(); {
		from := rest
		if !rest.SkipASN1(asn1.SEQUENCE) || !rest.Skip(sha256.Size) {
			return nil, 0, errors.New("the keys are cut off: restore them from a backup")
		}
		keys := B(new(T))
		if err := keys.UnmarshalBinary(from[:len(from)-len(rest)]); err != nil {
			return nil, 0, err
		}
		if sets = append(sets, keys); keys.SchemeKeySet() != len(sets) {
			return nil, 0, fmt.Errorf("the keys of scheme key set %d are missing", len(sets))
		}
	}
	return sets, len(sets), nil
}
