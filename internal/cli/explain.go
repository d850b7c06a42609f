package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/polymorph/envelope"
)

// An explanation is what inspect prints about one thing.
type explanation struct {
	title string
	rows  []string
}

func (e explanation) String() string { return e.title + "\n" + strings.Join(e.rows, "") }

// add leaves out a row whose value is empty.
func (e *explanation) add(name, value string) {
	if value != "" {
		e.rows = append(e.rows, fmt.Sprintf("  %-20s %s\n", name, value))
	}
}

func (e *explanation) addScope(schemeKeySet int, kind polymorph.IdentityType, d polymorph.Diversifier) {
	e.add("Scheme key set", strconv.Itoa(schemeKeySet))
	e.add("Identity type", kind.String()+identityTypeNotes[kind])
	e.add("Diversifier", d.String())
}

var identityTypeNotes = map[polymorph.IdentityType]string{polymorph.TypeBSN: " (BSN)", polymorph.TypeEIDAS: " (eIDAS)"}

var kindNotes = map[polymorph.Kind]struct{ title, next string }{
	polymorph.KindPI:  {"Polymorphic identity", "the recipient's transformer turns it into a VI"},
	polymorph.KindPP:  {"Polymorphic pseudonym", "the recipient's transformer turns it into a VP"},
	polymorph.KindPIP: {"Polymorphic identity and pseudonym", "the recipient's transformer turns it into a VI or VP"},
	polymorph.KindVI:  {"Encrypted identity", "'sluier decrypt' with the identity key and scheme key Y"},
	polymorph.KindVP:  {"Encrypted pseudonym", "'sluier decrypt' with the pseudonym key, a closing key and scheme key Z"},
	polymorph.KindDEI: {"Direct encrypted identity", "'sluier decrypt' with the identity key and scheme key U"},
	polymorph.KindDEP: {"Direct encrypted pseudonym", "'sluier decrypt' with the pseudonym key, a closing key, the direct key and scheme key U"},
}

func explainHeader(h polymorph.Header) explanation {
	e := explanation{title: fmt.Sprintf("%s (%s)", kindNotes[h.Kind].title, h.Kind)}
	e.add("Creator", h.Creator.String())
	e.add("Recipient", h.Recipient.String())
	e.addScope(h.SchemeKeySet, h.Type, h.Diversifier)
	e.add("Authorized party", h.AuthorizedParty.String())
	e.add("Next step", kindNotes[h.Kind].next)
	return e
}

func explainPolymorphic(p polymorph.Polymorphic) explanation {
	e := explainHeader(p.Header())
	e.add("Signature", "none")
	return e
}

func explainMessage(m *polymorph.Message) explanation {
	e := explainHeader(m.Header)
	signature := m.Form.String() + " form"
	if m.Kind != polymorph.KindVI && m.Kind != polymorph.KindVP {
		signature += fmt.Sprintf(", by U version %d", m.SigningKey)
	}
	e.add("Signature", signature+", not verified here")
	if m.Form == polymorph.FormV2 {
		e.add("Month of issue", m.Issued.Format("2006-01"))
	}
	e.add("Audit element", fmt.Sprintf("%x", m.Audit))
	for _, extra := range m.Extra {
		format := "%s = %v"
		switch extra.Value.(type) {
		case polymorph.ExtraText:
			format = "%s = %q"
		case polymorph.ExtraBinary:
			format = "%s = 0x%x"
		}
		e.add("Extra", fmt.Sprintf(format, extra.Key, extra.Value))
	}
	if m.Verifiable() {
		e.add("Proof", "for a card issuer; it shows the identity to anyone who has this message")
	}
	return e
}

func explainPseudonym(p polymorph.Pseudonym) explanation {
	e := explanation{title: "Decrypted pseudonym"}
	e.add("Recipient", p.Recipient().OIN.String())
	e.add("Closing key version", strconv.Itoa(p.Recipient().KeySetVersion))
	e.addScope(p.SchemeKeySet(), p.Type(), p.Diversifier())
	return e
}

func explainBarePseudonym(closingVersion int) explanation {
	e := explanation{title: "Decrypted pseudonym, in a form that names no recipient"}
	e.add("Closing key version", strconv.Itoa(closingVersion))
	return e
}

func explainMigrationPseudonym(m polymorph.MigrationPseudonym) explanation {
	e := explanation{title: "Migration pseudonym"}
	e.addMigration(m.Migration())
	e.addScope(m.SchemeKeySet(), m.Type(), m.Diversifier())
	e.add("Next step", "'sluier pseudonym import' with the migration target key")
	return e
}

func (e *explanation) addMigration(m polymorph.Migration) {
	e.add("Migration ID", m.ID)
	e.add("Source", m.Source.String())
	e.add("Target", m.Target.String())
}

func explainIdentityRecord(record polymorph.IdentityRecord) explanation {
	e := explanation{title: "Decrypted identity; anyone who has this value can read it"}
	e.add("Recipient", record.Recipient.String())
	e.addScope(record.SchemeKeySet, record.Identity.Type(), polymorph.Diversifier{})
	return e
}

var keyTitles = map[polymorph.KeyType]string{
	polymorph.KeyIdentity:        "Identity key (secret): opens a VI or DEI",
	polymorph.KeyPseudonym:       "Pseudonym key (secret): opens a VP or DEP",
	polymorph.KeyClosing:         "Closing key (secret): makes the final pseudonym",
	polymorph.KeyDirect:          "Direct key (secret): needed as well to open a DEP",
	polymorph.KeyMigrationSource: "Migration source key (secret): exports pseudonyms",
	polymorph.KeyMigrationTarget: "Migration target key (secret): imports pseudonyms",
	polymorph.KeyY:               "Scheme key Y (public): verifies a VI",
	polymorph.KeyZ:               "Scheme key Z (public): verifies a VP",
	polymorph.KeyU:               "Scheme key U (public): verifies a PI, PP, PIP, DEI or DEP",
	polymorph.KeyUnlabelled:      "Point on brainpoolP320r1: perhaps the scheme key Y, Z or U",
}

func explainKey(key *polymorph.Key) explanation {
	l := key.Label()
	e := explanation{title: keyTitles[l.Type]}
	switch {
	case l.Type == polymorph.KeyUnlabelled:
		return e
	case l.Type.Public():
		e.add("Version", strconv.Itoa(l.Version))
		e.add("Point", key.PublicPoint())
	case l.Migration.ID != "":
		e.addMigration(l.Migration)
	default:
		e.add("Recipient", l.Recipient.String())
	}
	e.addScope(l.SchemeKeySet, 0, l.Diversifier)
	e.add("Type header", string(l.Type))
	return e
}

func explainEnvelope(sealed *envelope.Envelope) explanation {
	e := explanation{title: "Key envelope (CMS), for the holder of one certificate"}
	e.add("Certificate issuer", strconv.Quote(sealed.Issuer.String()))
	e.add("Serial number", fmt.Sprintf("%X", sealed.Serial))
	e.add("Next step", "'sluier key open' with that certificate's private key")
	return e
}
