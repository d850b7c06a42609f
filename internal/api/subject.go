package api

import (
	"bytes"
	"database/sql/driver"
	"fmt"

	"github.com/sluier-eid/sluier/polymorph"
)

// A Subject is a person as one compartment knows them: the bare point of its
// own pseudonym, which stays the same when the scheme's keys are renewed. It
// goes in a BYTEA column named "pseudonym", and prints as redacted.
type Subject struct{ Secret }

// OpenSubject verifies and decrypts a VP or DEP that was made for ring.
func OpenSubject(ring *polymorph.KeyRing, m *polymorph.Message) (Subject, error) {
	if m == nil {
		return Subject{}, fmt.Errorf("%w: there is no subject", ErrInvalid)
	}
	pseudonym, err := ring.DecryptPseudonym(m)
	if err != nil {
		return Subject{}, Unopened(err)
	}
	return Subject{pseudonym.Point()}, nil
}

// Value implements [driver.Valuer]. The zero Subject is NULL.
func (s Subject) Value() (driver.Value, error) {
	if s.Secret == nil {
		return nil, nil
	}
	return []byte(s.Secret), nil
}

// Scan is the inverse of Value.
func (s *Subject) Scan(column any) error {
	point, ok := column.([]byte)
	if !ok && column != nil {
		return fmt.Errorf("a pseudonym is stored as bytes, not as %T", column)
	}
	s.Secret = bytes.Clone(point)
	return nil
}
