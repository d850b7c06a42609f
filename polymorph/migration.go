package polymorph

import (
	"errors"
	"fmt"
	"strings"
)

const maxMigrationID = 128

var (
	migrationOID = schemeOID(1, 3, 3)

	errNoPseudonym = errors.New("the pseudonym is empty")
)

// Convert returns the same person's pseudonym under another version of the
// closing key. The ring needs both versions.
func (r *KeyRing) Convert(p Pseudonym, closingVersion int) (Pseudonym, error) {
	if p.IsZero() {
		return p, errNoPseudonym
	}
	label := KeyLabel{Type: KeyClosing, SchemeKeySet: p.schemeKeySet, Recipient: p.recipient}
	from, err := r.find(label)
	if err != nil {
		return Pseudonym{}, err
	}
	label.Recipient.KeySetVersion = closingVersion
	to, err := r.find(label)
	if err != nil {
		return Pseudonym{}, err
	}
	converted, err := p.times(to.secret.Mul(from.secret.Invert()))
	return Pseudonym{core: converted, recipient: label.Recipient}, err
}

// A Migration is a move of pseudonyms from one party to another, as when two
// organisations merge. The parties' versions are those of their closing keys.
type Migration struct {
	ID             string
	Source, Target Party
}

func (m Migration) check() error {
	if m.ID == "" || len(m.ID) > maxMigrationID || !isPrintable(m.ID) || strings.TrimSpace(m.ID) != m.ID {
		return fmt.Errorf("a migration ID is 1 to %d ASCII characters, with no space around it", maxMigrationID)
	}
	return nil
}

// A MigrationPseudonym is a pseudonym on its way from source to target. It
// prints as "[redacted]".
type MigrationPseudonym struct {
	redacted
	core
	migration Migration
}

// Export is the source's half of a migration. If the ring has source keys for
// several migrations of p, the fields of which that are not zero choose one.
func (r *KeyRing) Export(p Pseudonym, which Migration) (MigrationPseudonym, error) {
	if p.IsZero() {
		return MigrationPseudonym{}, errNoPseudonym
	}
	var key *Key
	for _, k := range r.keys {
		l := k.label
		if l.Type != KeyMigrationSource || l.SchemeKeySet != p.schemeKeySet || l.Diversifier != p.diversifier ||
			l.Migration.Source != p.recipient || !which.admits(l.Migration) {
			continue
		}
		if key != nil {
			return MigrationPseudonym{}, fmt.Errorf("both the %s and the %s fit; choose by migration ID or target", key.label, l)
		}
		key = k
	}
	if key == nil {
		return MigrationPseudonym{}, fmt.Errorf("%w: no migration source key fits %s with diversifier %q in scheme key set %d", ErrNoKey, p.recipient, p.diversifier, p.schemeKeySet)
	}
	exported, err := p.times(*key.secret)
	return MigrationPseudonym{core: exported, migration: key.label.Migration}, err
}

func (m Migration) admits(other Migration) bool {
	fits := func(want, have Party) bool {
		return (want.OIN.IsZero() || want.OIN == have.OIN) && (want.KeySetVersion == 0 || want.KeySetVersion == have.KeySetVersion)
	}
	return (m.ID == "" || m.ID == other.ID) && fits(m.Source, other.Source) && fits(m.Target, other.Target)
}

// Import is the target's half of a migration. It returns the pseudonym that the
// person has at the target.
func (r *KeyRing) Import(m MigrationPseudonym) (Pseudonym, error) {
	if m.IsZero() {
		return Pseudonym{}, errNoPseudonym
	}
	key, err := r.find(KeyLabel{Type: KeyMigrationTarget, SchemeKeySet: m.schemeKeySet, Migration: m.migration, Diversifier: m.diversifier})
	if err != nil {
		return Pseudonym{}, err
	}
	imported, err := m.times(*key.secret)
	return Pseudonym{core: imported, recipient: m.migration.Target}, err
}

// ParseMigrationPseudonym reads a migration pseudonym from base64 or DER.
func ParseMigrationPseudonym(data []byte) (MigrationPseudonym, error) {
	var m MigrationPseudonym
	_, err := readEncoded("migration pseudonym", data, func(r *reader) {
		if id := r.oid(); id != migrationOID {
			r.misplaced(id, describe(migrationOID))
		}
		schemeKeySet := r.schemeKeySet()
		m.migration = Migration{Source: r.party("source"), Target: r.party("target"), ID: r.text("migration ID")}
		r.check(m.migration.check())
		m.core = r.core(schemeKeySet)
	})
	if err != nil {
		return MigrationPseudonym{}, err
	}
	return m, nil
}

// Migration returns the migration that m is part of.
func (m MigrationPseudonym) Migration() Migration { return m.migration }

// Base64 reveals the migration pseudonym as the base64 of its DER.
func (m MigrationPseudonym) Base64() string {
	return string(encodeBase64(sequence(func(w *writer) {
		w.head(migrationOID, m.schemeKeySet)
		w.party(m.migration.Source)
		w.party(m.migration.Target)
		w.text(m.migration.ID)
		w.core(m.core)
	})))
}
