package polymorph

import (
	"fmt"
	"slices"
)

// A KeyRing holds a recipient's keys and the scheme's public keys, in any
// number of versions, and picks those that a message calls for. It is immutable
// and safe for concurrent use. Keep it: it gets faster with use.
type KeyRing struct {
	redacted
	keys    []*Key
	byLabel map[KeyLabel]*Key
	scheme  SchemeKeys

	closingVersion *int
	sender         *OIN
	source         Source[KeyRing]
}

// NewKeyRing gathers keys. It refuses two different keys with one label.
func NewKeyRing(keys ...*Key) (*KeyRing, error) {
	byLabel, distinct, err := indexKeys(keys)
	if err != nil {
		return nil, err
	}
	ring := &KeyRing{keys: distinct, byLabel: byLabel}
	for _, k := range distinct {
		if k.label.Type.Public() {
			ring.scheme.keys = append(ring.scheme.keys, k)
		}
	}
	return ring, nil
}

// ParseKeyRing is [ParseKeys] on each file, then [NewKeyRing].
func ParseKeyRing(files ...[]byte) (*KeyRing, error) {
	keys, err := parseKeyFiles(files)
	if err != nil {
		return nil, err
	}
	return NewKeyRing(keys...)
}

// Keys lists the keys, for instance to store each one's [Key.File].
func (r *KeyRing) Keys() []*Key { return slices.Clone(r.keys) }

// WithClosingKey returns a ring that makes every pseudonym with this version of
// the closing key, rather than the key set version in the message. That keeps
// pseudonyms the same when the other keys are renewed. If the ring has that very
// key in an earlier scheme key set too, pseudonyms go on naming that set.
func (r *KeyRing) WithClosingKey(version int) *KeyRing {
	ring := *r
	ring.closingVersion = &version
	return &ring
}

// WithSender returns a ring that refuses a message that names an authorized
// party other than sender. Without it, that check is left to the caller.
func (r *KeyRing) WithSender(sender OIN) *KeyRing {
	ring := *r
	ring.sender = &sender
	return &ring
}

// find says in its error which other versions there are, since a renewal of
// keys is the usual reason for a miss.
func (r *KeyRing) find(want KeyLabel) (*Key, error) {
	if k := r.byLabel[want]; k != nil {
		return k, nil
	}
	var others []int
	for _, k := range r.keys {
		l := k.label
		if l.Recipient.KeySetVersion = want.Recipient.KeySetVersion; l == want {
			others = append(others, k.label.Recipient.KeySetVersion)
		}
	}
	switch {
	case others == nil:
		return nil, fmt.Errorf("%w: add the %s", ErrNoKey, want)
	case want.Type == KeyClosing:
		return nil, fmt.Errorf("%w: add the %s, or choose one of the closing key versions at hand: %v", ErrNoKey, want, others)
	}
	return nil, fmt.Errorf("%w: add the %s; versions at hand: %v", ErrNoKey, want, others)
}
