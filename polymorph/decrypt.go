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
		openings []opening
		products []product
	)
	for i, m := range messages {
		var ring *KeyRing
		if ring, errs[i] = r.keysFor(m); errs[i] != nil {
			continue
		}
		var terms []product
		if terms, errs[i] = ring.terms(m); errs[i] == nil {
			openings, products = append(openings, opening{i, len(products), ring}), append(products, terms...)
		}
	}
	terms := multiply(products)
	points := make([]point, len(openings))
	for n, o := range openings {
		if m := messages[o.message]; m.holdsIdentity() {
			points[n] = m.ciphertext.b(0).Sub(terms[o.firstTerm])
		} else {
			points[n] = terms[o.firstTerm+1].Sub(terms[o.firstTerm])
		}
	}
	for n, encoded := range encodePoints(points...) {
		switch i := openings[n].message; {
		case points[n].IsInfinity():
			errs[i] = malformed("message", errors.New("it decrypts to nothing"))
		case messages[i].holdsIdentity():
			results[i].Identity, errs[i] = extract(encoded)
		default:
			m := messages[i]
			results[i].Pseudonym = Pseudonym{recipient: r.closingParty(m), core: core{openings[n].ring.closingKeySet(m), m.Type, m.Diversifier, encoded}}
		}
	}
	return results, errs
}

// An opening ties a verified message in a batch to its products and its keys.
type opening struct {
	message, firstTerm int
	ring               *KeyRing
}

func (m *Message) holdsIdentity() bool { return m.Kind == KindVI || m.Kind == KindDEI }

// terms returns the multiplications that open m. An identity is B − d·A, which
// takes one. A pseudonym is c·(B − d·A) for the closing factor c, which takes
// c·d·A and c·B, so that neither waits for the other.
//
// No secret touches a message before it is verified.
func (r *KeyRing) terms(m *Message) ([]product, error) {
	key, err := r.verify(m)
	if err != nil {
		return nil, err
	}
	a, b := m.ciphertext.operands(0)
	if m.holdsIdentity() {
		return []product{{Scalar: *key.secret, Point: a}}, nil
	}
	closing, err := r.closingFactor(m)
	if err != nil {
		return nil, err
	}
	return []product{{Scalar: closing.Mul(*key.secret), Point: a}, {Scalar: closing, Point: b}}, nil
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
