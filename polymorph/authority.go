package polymorph

import (
	"fmt"
	"io"
	"strconv"
)

// An Authority holds the master keys of one scheme key set, and makes the keys
// of every other role from them. It can open any message, so it must never see
// one in the ordinary course. It is safe for concurrent use.
type Authority struct {
	redacted
	schemeKeySet int
	y, z         scalar

	adherence  masterKey // AA_M
	identities masterKey // IE_M
	pseudonyms masterKey // PE_M
	shuffle    masterKey // PS_M
	closing    masterKey // PC_M
	direct     masterKey // DC_M
	supervisor masterKey // SE_M
}

// GenerateAuthority makes the master keys of a new scheme.
func GenerateAuthority(rand io.Reader, schemeKeySet int) (*Authority, error) {
	if err := checkVersion("scheme key set version", schemeKeySet); err != nil {
		return nil, err
	}
	a := &Authority{schemeKeySet: schemeKeySet}
	err := readRandom(rand, a.masterKeys()...)
	if err != nil {
		return nil, err
	}
	if a.y, err = randomScalar(rand); err != nil {
		return nil, err
	}
	if a.z, err = randomScalar(rand); err != nil {
		return nil, err
	}
	return a, nil
}

// Next makes the following scheme key set. All is new but the keys on which
// pseudonyms depend, so each keeps its [Pseudonym.Point]. To keep old PIPs
// working, name a as [Earlier] to [Authority.Transformer].
func (a *Authority) Next(rand io.Reader) (*Authority, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	next, err := GenerateAuthority(rand, a.schemeKeySet+1)
	if err != nil {
		return nil, err
	}
	next.shuffle, next.closing = a.shuffle, a.closing
	return next, nil
}

// SchemeKeySet returns the version of the key set.
func (a *Authority) SchemeKeySet() int { return a.schemeKeySet }

// PublicKeys returns Y and Z. U comes from [ActivationSecrets.PublicKey].
func (a *Authority) PublicKeys() []*Key {
	return []*Key{schemeKey(KeyY, a.schemeKeySet, publicBase(a.y)), schemeKey(KeyZ, a.schemeKeySet, publicBase(a.z))}
}

// IdentityKey issues the key that opens a recipient's VIs and DEIs. Give it only
// to a recipient that may know the BSN.
func (a *Authority) IdentityKey(recipient Party) (*Key, error) {
	return a.issue(KeyLabel{Type: KeyIdentity, Recipient: recipient}, a.identitySecret(recipient))
}

// PseudonymKey issues the key that opens a recipient's VPs and DEPs.
func (a *Authority) PseudonymKey(recipient Party) (*Key, error) {
	return a.issue(KeyLabel{Type: KeyPseudonym, Recipient: recipient}, a.pseudonymSecret(recipient))
}

// ClosingKey issues the key that makes a recipient's final pseudonyms. The
// party's version is the closing key's own: another gives other pseudonyms.
func (a *Authority) ClosingKey(recipient Party) (*Key, error) {
	return a.issue(KeyLabel{Type: KeyClosing, Recipient: recipient}, a.closingSecret(recipient))
}

// DirectKey issues the third key that a recipient needs to open a DEP.
func (a *Authority) DirectKey(recipient Party, d Diversifier) (*Key, error) {
	return a.issue(KeyLabel{Type: KeyDirect, Recipient: recipient, Diversifier: d}, a.directSecret(recipient, d))
}

func (a *Authority) issue(label KeyLabel, secret scalar) (*Key, error) {
	if err := a.check(label.Recipient); err != nil {
		return nil, err
	}
	label.SchemeKeySet = a.schemeKeySet
	return newSecretKey(label, secret), nil
}

// MigrationKeys issues the pair of keys with which pseudonyms move from one
// party and closing key to another.
func (a *Authority) MigrationKeys(rand io.Reader, m Migration, d Diversifier) (source, target *Key, err error) {
	if err := a.check(m.Source, m.Target); err != nil {
		return nil, nil, err
	}
	if err := m.check(); err != nil {
		return nil, nil, err
	}
	blind, err := randomScalar(rand)
	if err != nil {
		return nil, nil, err
	}
	factor := func(p Party) scalar { return a.shuffle.shuffle(p.OIN, d).Mul(a.closingSecret(p)) }
	label := func(kind KeyType) KeyLabel {
		return KeyLabel{Type: kind, SchemeKeySet: a.schemeKeySet, Migration: m, Diversifier: d}
	}
	return newSecretKey(label(KeyMigrationSource), blind),
		newSecretKey(label(KeyMigrationTarget), factor(m.Target).Mul(factor(m.Source).Mul(blind).Invert())), nil
}

// OpenAudit decrypts the audit element of a message of this key set. It does
// not verify the message: a forged element opens to nonsense.
func (a *Authority) OpenAudit(m *Message) (Audit, error) {
	if m.isZero() {
		return Audit{}, errNoMessage
	}
	if m.SchemeKeySet != a.schemeKeySet {
		return Audit{}, fmt.Errorf("%w: the message is of scheme key set %d, not %d", ErrNoKey, m.SchemeKeySet, a.schemeKeySet)
	}
	key := a.auditKey(m.Creator)
	return key.open(m.Audit)
}

func (a *Authority) check(parties ...Party) error {
	if a == nil || a.y.IsZero() {
		return errNoKeys
	}
	for _, p := range parties {
		if err := p.check(); err != nil {
			return err
		}
	}
	return nil
}

func (a *Authority) identitySecret(p Party) scalar {
	return a.identities.forParty("IE", p, a.schemeKeySet).Mul(a.y)
}

func (a *Authority) pseudonymSecret(p Party) scalar {
	return a.pseudonyms.forParty("PE", p, a.schemeKeySet).Mul(a.z)
}

func (a *Authority) closingSecret(p Party) scalar {
	return a.closing.scalar("PC", p.OIN.digits, strconv.Itoa(p.KeySetVersion))
}

func (a *Authority) directSecret(p Party, d Diversifier) scalar {
	return a.direct.scalar("DR", p.OIN.digits, strconv.Itoa(p.KeySetVersion), strconv.Itoa(a.schemeKeySet), d.text)
}

func (a *Authority) auditKey(creator OIN) auditKey {
	return auditKey(a.supervisor.mac("SE", creator.digits, strconv.Itoa(a.schemeKeySet)))
}

func (a *Authority) masterKeys() [][]byte {
	return [][]byte{a.adherence[:], a.identities[:], a.pseudonyms[:], a.shuffle[:], a.closing[:], a.direct[:], a.supervisor[:]}
}

func (*Authority) bundleName() string { return "authority keys" }

func (a *Authority) fields(c *codec) {
	c.number(&a.schemeKeySet)
	c.scalars(&a.y, &a.z)
	c.secrets(a.masterKeys()...)
}

// MarshalBinary reveals the keys, for storage.
func (a *Authority) MarshalBinary() ([]byte, error) { return marshalBundle(a) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (a *Authority) UnmarshalBinary(data []byte) error { return unmarshalBundle(a, data) }
