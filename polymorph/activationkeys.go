package polymorph

import "io"

// ActivationKeys are what the authority gives to the activation service for
// one scheme key set.
type ActivationKeys struct {
	redacted
	schemeKeySet int
	creator      OIN
	adherence    masterKey // AA_M
	audit        auditKey
	y, z         *base
}

// ActivationKeys issues the keys of the activation service with this OIN.
func (a *Authority) ActivationKeys(creator OIN) (*ActivationKeys, error) {
	if err := a.check(Party{OIN: creator}); err != nil {
		return nil, err
	}
	return &ActivationKeys{
		schemeKeySet: a.schemeKeySet,
		creator:      creator,
		adherence:    a.adherence,
		audit:        a.auditKey(creator),
		y:            publicBase(a.y),
		z:            publicBase(a.z),
	}, nil
}

// SchemeKeySet returns the version of the key set.
func (k *ActivationKeys) SchemeKeySet() int { return k.schemeKeySet }

func (*ActivationKeys) bundleName() string { return "activation keys" }

func (k *ActivationKeys) fields(c *codec) {
	c.number(&k.schemeKeySet)
	c.oin(&k.creator)
	c.secrets(k.adherence[:], k.audit[:])
	c.bases(&k.y, &k.z)
}

// MarshalBinary reveals the keys, for storage.
func (k *ActivationKeys) MarshalBinary() ([]byte, error) { return marshalBundle(k) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (k *ActivationKeys) UnmarshalBinary(data []byte) error { return unmarshalBundle(k, data) }

// ActivationSecrets are the keys that the activation service makes for itself
// and that not even the authority knows. Every pseudonym depends on them, so
// they last through all scheme key sets.
type ActivationSecrets struct {
	redacted
	mapping    masterKey // IW_M
	multiplier masterKey // IM_M
	u          scalar
	version    int // of u
}

// GenerateActivationSecrets makes the secrets of a new scheme, with version 1
// of the signing key.
func GenerateActivationSecrets(rand io.Reader) (*ActivationSecrets, error) {
	s := new(ActivationSecrets)
	if err := readRandom(rand, s.mapping[:], s.multiplier[:]); err != nil {
		return nil, err
	}
	return s.withNextSigningKey(rand)
}

// Next returns the same secrets with the next version of the signing key.
func (s *ActivationSecrets) Next(rand io.Reader) (*ActivationSecrets, error) {
	if s.u.IsZero() {
		return nil, errNoKeys
	}
	return s.withNextSigningKey(rand)
}

func (s *ActivationSecrets) withNextSigningKey(rand io.Reader) (*ActivationSecrets, error) {
	u, err := randomScalar(rand)
	if err != nil {
		return nil, err
	}
	return &ActivationSecrets{mapping: s.mapping, multiplier: s.multiplier, u: u, version: s.version + 1}, nil
}

// PublicKey returns U, labelled for a scheme key set.
func (s *ActivationSecrets) PublicKey(schemeKeySet int) *Key {
	return &Key{label: KeyLabel{Type: KeyU, SchemeKeySet: schemeKeySet, Version: s.version}, public: publicBase(s.u)}
}

// basePseudonym returns factor·N, where N is the point from which all of a
// person's pseudonyms are made.
func (s *ActivationSecrets) basePseudonym(id Identity, factor scalar) point {
	return s.mapping.hashToCurve(id).Mul(s.multiplier.scalar("IM", id.kind.String(), id.Identifier()).Mul(factor))
}

func (*ActivationSecrets) bundleName() string { return "activation secrets" }

func (s *ActivationSecrets) fields(c *codec) {
	c.secrets(s.mapping[:], s.multiplier[:])
	c.scalars(&s.u)
	c.number(&s.version)
}

// MarshalBinary reveals the secrets, for storage.
func (s *ActivationSecrets) MarshalBinary() ([]byte, error) { return marshalBundle(s) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (s *ActivationSecrets) UnmarshalBinary(data []byte) error { return unmarshalBundle(s, data) }

// DirectKeys let the activation service make DEPs and DEIs for one recipient
// and diversifier.
type DirectKeys struct {
	redacted
	schemeKeySet int
	recipient    Party
	diversifier  Diversifier
	transmission scalar // DT_D
	pseudonym    *base  // PD_P
	identity     *base  // ID_P
}

// DirectKeys issues the activation service's keys for one recipient. The
// recipient needs the matching [Authority.DirectKey].
func (a *Authority) DirectKeys(recipient Party, d Diversifier) (*DirectKeys, error) {
	if err := a.check(recipient); err != nil {
		return nil, err
	}
	return &DirectKeys{
		schemeKeySet: a.schemeKeySet,
		recipient:    recipient,
		diversifier:  d,
		transmission: a.shuffle.shuffle(recipient.OIN, d).Mul(a.directSecret(recipient, d).Invert()),
		pseudonym:    publicBase(a.pseudonymSecret(recipient)),
		identity:     publicBase(a.identitySecret(recipient)),
	}, nil
}

// Recipient returns whom the keys are for.
func (k *DirectKeys) Recipient() Party { return k.recipient }

func (*DirectKeys) bundleName() string { return "direct keys" }

func (k *DirectKeys) fields(c *codec) {
	c.number(&k.schemeKeySet)
	c.party(&k.recipient)
	c.diversifier(&k.diversifier)
	c.scalars(&k.transmission)
	c.bases(&k.pseudonym, &k.identity)
}

// MarshalBinary reveals the keys, for storage.
func (k *DirectKeys) MarshalBinary() ([]byte, error) { return marshalBundle(k) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (k *DirectKeys) UnmarshalBinary(data []byte) error { return unmarshalBundle(k, data) }
