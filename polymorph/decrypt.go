package polymorph

import (
	"errors"
	"fmt"
)

// Decrypted is the content of a verified message: an identity from a VI or DEI,
// or a pseudonym from a VP or DEP. The other of the two is zero.
type Decrypted struct {
	Identity  Identity
	Pseudonym Pseudonym
}

// Decrypt verifies and opens a VI, VP, DEI or DEP.
//
// A valid message can be presented any number of times, and any transformer of
// the scheme could have signed a VI or VP. The protocol that carries the message
// must stop replay and authenticate the sender.
func (r *KeyRing) Decrypt(m *Message) (Decrypted, error) {
	results, errs := r.DecryptBatch([]*Message{m})
	return results[0], errs[0]
}

// DecryptIdentity is [KeyRing.Decrypt] for a VI or DEI only.
func (r *KeyRing) DecryptIdentity(m *Message) (Identity, error) {
	if !m.isZero() && !m.holdsIdentity() {
		return Identity{}, fmt.Errorf("the message is a %s, not an encrypted identity", m.Kind)
	}
	result, err := r.Decrypt(m)
	return result.Identity, err
}

// DecryptPseudonym is [KeyRing.Decrypt] for a VP or DEP only.
func (r *KeyRing) DecryptPseudonym(m *Message) (Pseudonym, error) {
	if !m.isZero() && m.holdsIdentity() {
		return Pseudonym{}, fmt.Errorf("the message is a %s, not an encrypted pseudonym", m.Kind)
	}
	result, err := r.Decrypt(m)
	return result.Pseudonym, err
}

// DecryptBatch is [KeyRing.Decrypt] for many messages, with a result and an
// error for each, in order. It shares work between them. It runs on the calling
// goroutine; to use more cores, give each its own batch.
func (r *KeyRing) DecryptBatch(messages []*Message) ([]Decrypted, []error) {
	results, errs := make([]Decrypted, len(messages)), make([]error, len(messages))
	var (
		opened []int
		points []point
	)
	for i, m := range messages {
		var p point
		if p, errs[i] = r.open(m); errs[i] == nil {
			opened, points = append(opened, i), append(points, p)
		}
	}
	for n, encoded := range encodePoints(points...) {
		i := opened[n]
		if m := messages[i]; m.holdsIdentity() {
			results[i].Identity, errs[i] = extract(encoded)
		} else {
			results[i].Pseudonym = Pseudonym{recipient: r.closingParty(m), core: core{m.SchemeKeySet, m.Type, m.Diversifier, encoded}}
		}
	}
	return results, errs
}

func (m *Message) holdsIdentity() bool { return m.Kind == KindVI || m.Kind == KindDEI }

// open returns the point that holds the identity or is the pseudonym. No secret
// touches a message before it is verified.
func (r *KeyRing) open(m *Message) (point, error) {
	key, err := r.verify(m)
	if err != nil {
		return point{}, err
	}
	c := m.ciphertext
	p := c.b(0).Sub(c.a().Mul(*key.secret))
	if !m.holdsIdentity() {
		closing, err := r.closingFactor(m)
		if err != nil {
			return point{}, err
		}
		p = p.Mul(closing)
	}
	if p.IsInfinity() {
		return point{}, malformed("message", errors.New("it decrypts to nothing"))
	}
	return p, nil
}

// verify returns the key that opens m.
func (r *KeyRing) verify(m *Message) (*Key, error) {
	if m.isZero() {
		return nil, errNoMessage
	}
	if layouts[m.Kind].polymorphic {
		return nil, fmt.Errorf("a %s cannot be decrypted; a transformer must first make a VI or VP of it", m.Kind)
	}
	keyType, schemeType := KeyPseudonym, KeyZ
	if m.holdsIdentity() {
		keyType, schemeType = KeyIdentity, KeyY
	}
	key, err := r.find(KeyLabel{Type: keyType, SchemeKeySet: m.SchemeKeySet, Recipient: m.Recipient})
	if err != nil {
		return nil, err
	}
	if !m.ciphertext.key(0).Equal(key.public.point) {
		return nil, fmt.Errorf("%w: the %s is encrypted for another %s; check that message and key are of the same environment", ErrNoKey, m.Kind, key.label)
	}
	if layouts[m.Kind].activated {
		err = r.scheme.Verify(m)
	} else {
		err = r.scheme.anyVerifies(m, schemeType, func(j *base) bool { return m.verifyTransformed(j, key.public) })
	}
	if err != nil {
		return nil, err
	}
	if r.sender != nil && !m.AuthorizedParty.IsZero() && m.AuthorizedParty != *r.sender {
		return nil, fmt.Errorf("only %s may present this %s, not %s", m.AuthorizedParty, m.Kind, r.sender)
	}
	return key, nil
}

func (r *KeyRing) closingParty(m *Message) Party {
	if r.closingVersion != nil {
		return Party{m.Recipient.OIN, *r.closingVersion}
	}
	return m.Recipient
}

// closingFactor returns PC_D, or DR_D·PC_D for a DEP.
func (r *KeyRing) closingFactor(m *Message) (scalar, error) {
	closing, err := r.find(KeyLabel{Type: KeyClosing, SchemeKeySet: m.SchemeKeySet, Recipient: r.closingParty(m)})
	if err != nil {
		return scalar{}, err
	}
	if m.Kind != KindDEP {
		return *closing.secret, nil
	}
	direct, err := r.find(KeyLabel{Type: KeyDirect, SchemeKeySet: m.SchemeKeySet, Recipient: m.Recipient, Diversifier: m.Diversifier})
	if err != nil {
		return scalar{}, err
	}
	return closing.secret.Mul(*direct.secret), nil
}
