package polymorph

import (
	"fmt"
	"slices"
)

// SchemeKeys are the public keys Y, Z and U, of any number of key sets. They
// verify what activation signs and complete what a card gives. They are safe
// for concurrent use, and as text they are their PEM files one after another.
type SchemeKeys struct {
	keys   []*Key
	source Source[SchemeKeys]
}

// NewSchemeKeys gathers public keys. It refuses secret and unlabelled ones.
func NewSchemeKeys(keys ...*Key) (*SchemeKeys, error) {
	for _, k := range keys {
		if !k.label.Type.Public() || k.label.Type == KeyUnlabelled {
			return nil, fmt.Errorf("the %s is not a labelled public key of the scheme", k.label)
		}
	}
	_, distinct, err := indexKeys(keys)
	if err != nil {
		return nil, err
	}
	return &SchemeKeys{keys: distinct}, nil
}

// ParseSchemeKeys is [ParseKeys] on each file, then [NewSchemeKeys].
func ParseSchemeKeys(files ...[]byte) (*SchemeKeys, error) {
	keys, err := parseKeyFiles(files)
	if err != nil {
		return nil, err
	}
	return NewSchemeKeys(keys...)
}

// Keys lists the keys.
func (s *SchemeKeys) Keys() []*Key { return slices.Clone(s.keys) }

// MarshalText returns the PEM files one after another.
func (s *SchemeKeys) MarshalText() (text []byte, _ error) {
	for _, k := range s.keys {
		text = append(text, k.File()...)
	}
	return text, nil
}

// UnmarshalText is [ParseSchemeKeys].
func (s *SchemeKeys) UnmarshalText(text []byte) error {
	parsed, err := ParseSchemeKeys(text)
	if err == nil {
		*s = *parsed
	}
	return err
}

// Verify checks the signature of a PI, PP, PIP, DEI or DEP. A VI or VP can be
// verified only with its recipient's [KeyRing].
func (s *SchemeKeys) Verify(m *Message) error {
	switch {
	case m.isZero():
		return errNoMessage
	case !layouts[m.Kind].activated:
		return fmt.Errorf("a %s can be verified only with the keys of its recipient", m.Kind)
	}
	s, err := s.source.or(s, m.SchemeKeySet)
	if err != nil {
		return err
	}
	return s.anyVerifies(m, KeyU, m.verifyActivated)
}

// VerifyPIP checks a signed PIP, verifiable or not, and returns the PIP in it.
func (s *SchemeKeys) VerifyPIP(m *Message) (PIP, error) {
	v, err := s.unwrap(m, KindPIP)
	return PIP{v}, err
}

// VerifyPI checks a signed PI and returns the PI in it.
func (s *SchemeKeys) VerifyPI(m *Message) (PI, error) {
	v, err := s.unwrap(m, KindPI)
	return PI{v}, err
}

// VerifyPP checks a signed PP and returns the PP in it.
func (s *SchemeKeys) VerifyPP(m *Message) (PP, error) {
	v, err := s.unwrap(m, KindPP)
	return PP{v}, err
}

func (s *SchemeKeys) unwrap(m *Message, kind Kind) (value, error) {
	if !m.isZero() && m.Kind != kind {
		return value{}, fmt.Errorf("the message is a %s, not a %s", m.Kind, kind)
	}
	if err := s.Verify(m); err != nil {
		return value{}, err
	}
	return newValue(m.Header, m.ciphertext), nil
}

// anyVerifies tries each key that may have signed m. A message names the
// version of U, but not that of Y or Z.
func (s *SchemeKeys) anyVerifies(m *Message, kind KeyType, verifies func(*base) bool) error {
	tried := false
	for _, k := range s.keys {
		l := k.label
		if l.Type == KeyUnlabelled || l.Type == kind && l.SchemeKeySet == m.SchemeKeySet && (kind != KeyU || l.Version == m.SigningKey) {
			if verifies(k.public) {
				return nil
			}
			tried = true
		}
	}
	name := keyNames[kind]
	if kind == KeyU {
		name += fmt.Sprintf(" version %d", m.SigningKey)
	}
	if !tried {
		return fmt.Errorf("%w: add the %s of scheme key set %d", ErrNoKey, name, m.SchemeKeySet)
	}
	return fmt.Errorf("%w: the %s was altered, or the %s of scheme key set %d is not among the keys given", ErrSignature, m.Kind, name, m.SchemeKeySet)
}

// newest returns the highest version of Y or Z in a key set.
func (s *SchemeKeys) newest(kind KeyType, schemeKeySet int) (point, error) {
	s, err := s.source.or(s, schemeKeySet)
	if err != nil {
		return point{}, err
	}
	var newest *Key
	for _, k := range s.keys {
		if k.label.Type == kind && k.label.SchemeKeySet == schemeKeySet && (newest == nil || k.label.Version > newest.label.Version) {
			newest = k
		}
	}
	if newest == nil {
		return point{}, fmt.Errorf("%w: add the %s of scheme key set %d", ErrNoKey, keyNames[kind], schemeKeySet)
	}
	return newest.public.point, nil
}
