// Package refusal holds the reasons for which the office says no, each in Dutch
// and English. A page shows one beside the form that met it, and a command
// prints it as any error.
package refusal

import (
	"embed"
	"sync"

	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// A Reason is an error that its user can mend. Its value is the key of its text.
type Reason string

// Of what was typed.
const (
	NoText       Reason = "no-text"
	LongText     Reason = "long-text"
	HoldsBSN     Reason = "holds-bsn"
	BadBSN       Reason = "bad-bsn"
	BadDate      Reason = "bad-date"
	BadAddress   Reason = "bad-address"
	NoChoice     Reason = "no-choice"
	NoFile       Reason = "no-file"
	BSNOrAddress Reason = "bsn-or-address"
)

// Of staff and their roles.
const (
	BadName            Reason = "bad-name"
	NoCertificate      Reason = "no-certificate"
	PrivateKey         Reason = "private-key"
	WeakCertificate    Reason = "weak-certificate"
	ExpiredCertificate Reason = "expired-certificate"
	CertificateInUse   Reason = "certificate-in-use"
	EndsInPast         Reason = "ends-in-past"
	UnknownRole        Reason = "unknown-role"
	LinkingRoles       Reason = "linking-roles"
	ConflictingDuties  Reason = "conflicting-duties"
	NoMember           Reason = "no-member"
	BadTransfer        Reason = "bad-transfer"
	Founded            Reason = "founded"
)

// Of four eyes.
const (
	Frozen        Reason = "frozen"
	OwnRequest    Reason = "own-request"
	AboutYourself Reason = "about-yourself"
	NotAuthor     Reason = "not-author"
	NoRight       Reason = "no-right"
	AuthorLapsed  Reason = "author-lapsed"
	Overtaken     Reason = "overtaken"
)

// Of the desks.
const (
	BadUUID        Reason = "bad-uuid"
	ReceivedLater  Reason = "received-later"
	RequestClosed  Reason = "request-closed"
	CannotExtend   Reason = "cannot-extend"
	NoAddressThere Reason = "no-address-there"
)

//go:embed texts
var files embed.FS

var texts = sync.OnceValues(func() (*pages.Texts, error) { return pages.LoadTexts("texts", files) })

// In returns the reason in a language.
func (r Reason) In(lang pages.Language) string {
	if all, err := texts(); err == nil {
		if text, err := all.Get(lang, string(r)); err == nil {
			return text
		}
	}
	return string(r)
}

func (r Reason) Error() string { return r.In(pages.English) }
