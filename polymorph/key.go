package polymorph

import (
	"fmt"
	"strings"
)

// A KeyType tells what a key is for. Its value is the Type header of the key file.
type KeyType string

// The secret keys of a recipient.
const (
	KeyIdentity        KeyType = "EI Decryption"       // ID_D opens a VI or DEI
	KeyPseudonym       KeyType = "EP Decryption"       // PD_D opens a VP or DEP
	KeyClosing         KeyType = "EP Closing"          // PC_D makes the final pseudonym
	KeyDirect          KeyType = "DRKi"                // DR_D is needed as well for a DEP
	KeyMigrationSource KeyType = "EP migration source" // exports a pseudonym
	KeyMigrationTarget KeyType = "EP migration target" // imports it
)

// The public keys of the scheme.
const (
	KeyY KeyType = "IPp" // verifies a VI
	KeyZ KeyType = "PPp" // verifies a VP
	KeyU KeyType = "U"   // verifies all that activation signs
	// KeyUnlabelled is a bare point, which may be the Y, Z or U of any key set.
	KeyUnlabelled KeyType = "unlabelled"
)

var keyNames = map[KeyType]string{
	KeyIdentity:        "identity key",
	KeyPseudonym:       "pseudonym key",
	KeyClosing:         "closing key",
	KeyDirect:          "direct key",
	KeyMigrationSource: "migration source key",
	KeyMigrationTarget: "migration target key",
	KeyY:               "scheme key Y",
	KeyZ:               "scheme key Z",
	KeyU:               "scheme key U",
	KeyUnlabelled:      "scheme key",
}

// Public reports whether keys of this type are public keys of the scheme.
func (t KeyType) Public() bool { return t == KeyY || t == KeyZ || t == KeyU || t == KeyUnlabelled }

func (t KeyType) migrates() bool { return t == KeyMigrationSource || t == KeyMigrationTarget }

// A KeyLabel is what the headers of a key file say. None of it is secret.
type KeyLabel struct {
	Type         KeyType
	SchemeKeySet int
	// Version is that of a public key.
	Version int
	// Recipient is the holder of any secret key but a migration key.
	Recipient Party
	// Migration is what a migration key is for.
	Migration Migration
	// Diversifier is optional in a direct key or a migration key.
	Diversifier Diversifier
}

// String describes the key for people to read.
func (l KeyLabel) String() string {
	s := keyNames[l.Type]
	switch {
	case l.Type == KeyUnlabelled:
		return s + " without a label"
	case l.Type.Public():
		s += fmt.Sprintf(" version %d", l.Version)
	case l.Type.migrates():
		s += fmt.Sprintf(" %q from %s to %s", l.Migration.ID, l.Migration.Source, l.Migration.Target)
	default:
		s += " of " + l.Recipient.String()
	}
	if !l.Diversifier.IsZero() {
		s += fmt.Sprintf(" for diversifier %q", l.Diversifier)
	}
	return fmt.Sprintf("%s in scheme key set %d", s, l.SchemeKeySet)
}

// FileName suggests a name for the key's file that differs from key to key and
// is safe on every system.
func (l KeyLabel) FileName() string {
	name := strings.ToLower(strings.NewReplacer(" key", "", " ", "-").Replace(keyNames[l.Type]))
	name += fmt.Sprintf("-set%d", l.SchemeKeySet)
	switch {
	case l.Type.Public():
		name += fmt.Sprintf("-v%d", l.Version)
	case !l.Type.migrates():
		name += fmt.Sprintf("-%s-v%d", l.Recipient.OIN, l.Recipient.KeySetVersion)
	}
	if l.Type.migrates() || !l.Diversifier.IsZero() {
		sum := digest([]byte(l.String()))
		name += fmt.Sprintf("-%x", sum[:6])
	}
	return name + ".pem"
}

// A Key is the content of one key file: a recipient's secret key or a public
// key of the scheme. It prints as "[redacted]"; print its label instead.
type Key struct {
	redacted
	label  KeyLabel
	secret *scalar
	public *base
}

func newSecretKey(label KeyLabel, d scalar) *Key {
	return &Key{label: label, secret: &d, public: publicBase(d)}
}

// schemeKey labels Y or Z, of which an Authority has one version.
func schemeKey(kind KeyType, schemeKeySet int, public *base) *Key {
	return &Key{label: KeyLabel{Type: kind, SchemeKeySet: schemeKeySet, Version: 1}, public: public}
}

// Label tells what the key is.
func (k *Key) Label() KeyLabel { return k.label }

// PublicPoint returns the public key as the base64 of its uncompressed point.
func (k *Key) PublicPoint() string { return string(encodeBase64(k.public.point.Bytes())) }

// indexKeys drops repeats, and refuses two different keys under one label.
func indexKeys(keys []*Key) (byLabel map[KeyLabel]*Key, distinct []*Key, err error) {
	byLabel = map[KeyLabel]*Key{}
	for _, k := range keys {
		switch known := byLabel[k.label]; {
		case known == nil || k.label.Type == KeyUnlabelled:
			byLabel[k.label] = k
			distinct = append(distinct, k)
		case !known.public.point.Equal(k.public.point):
			return nil, nil, fmt.Errorf("two different keys claim to be the %s; keep the keys of separate environments apart", k.label)
		}
	}
	return byLabel, distinct, nil
}
