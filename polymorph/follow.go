package polymorph

// A Source returns keys that cover a scheme key set, or the newest that it has.
// It lets a holder that runs for long follow the scheme to a later set. It is
// asked for every message, from any goroutine, so it must keep what it fetches.
type Source[T any] func(schemeKeySet int) (*T, error)

func (source Source[T]) or(own *T, schemeKeySet int) (*T, error) {
	if source == nil {
		return own, nil
	}
	return source(schemeKeySet)
}

// Following returns a ring that decrypts with the keys of a source.
func (r *KeyRing) Following(source Source[KeyRing]) *KeyRing {
	ring := *r
	ring.source = source
	return &ring
}

// Following returns keys that verify and read cards with those of a source.
func (s *SchemeKeys) Following(source Source[SchemeKeys]) *SchemeKeys {
	return &SchemeKeys{keys: s.keys, source: source}
}

// Following returns an issuer that verifies with the keys of a source.
func (c *CardIssuer) Following(source Source[CardIssuer]) *CardIssuer {
	issuer := *c
	issuer.source = source
	return &issuer
}

// keysFor returns r with the keys that its source has for m.
func (r *KeyRing) keysFor(m *Message) (*KeyRing, error) {
	if r.source == nil || m.isZero() {
		return r, nil
	}
	held, err := r.source(m.SchemeKeySet)
	if err != nil {
		return nil, err
	}
	ring := *held
	ring.closingVersion, ring.sender = r.closingVersion, r.sender
	return &ring, nil
}

// closingKeySet returns the scheme key set that the pseudonym from m names. A
// chosen closing key that was carried over keeps the set in which it began.
func (r *KeyRing) closingKeySet(m *Message) int {
	first := m.SchemeKeySet
	if r.closingVersion == nil {
		return first
	}
	used := r.byLabel[KeyLabel{Type: KeyClosing, SchemeKeySet: first, Recipient: r.closingParty(m)}]
	for _, k := range r.keys {
		if l := k.label; l.SchemeKeySet < first && l.Type == KeyClosing && l.Recipient == used.label.Recipient && k.public.point.Equal(used.public.point) {
			first = l.SchemeKeySet
		}
	}
	return first
}

// SchemeKeySet returns the version of the key set.
func (k *DirectKeys) SchemeKeySet() int { return k.schemeKeySet }

// SchemeKeySet returns the version of the key set.
func (c *CardIssuer) SchemeKeySet() int { return c.schemeKeySet }
