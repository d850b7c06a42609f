// Package refusal names the reasons for which accounts says no to a citizen,
// and explains them in Dutch and English, for the pages and the app alike.
package refusal

import (
	"embed"
	"errors"
	"math"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/accounts/password"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
)

//go:embed texts
var files embed.FS

// A Reason is an error, the key of its text, and the reason in the audit log.
type Reason string

func (r Reason) Error() string { return string(r) }

// At a guess. None tells whether a username exists.
const (
	WrongPassword Reason = "wrong-password"
	WrongCode     Reason = "wrong-code"
	WrongPIN      Reason = "wrong-pin"
	LockedOut     Reason = "locked-out"
	Blocked       Reason = "blocked"
	Busy          Reason = "busy"
)

// For someone who has shown a means.
const (
	NotActivated    Reason = "not-activated"
	Suspended       Reason = "suspended"
	Ended           Reason = "ended"
	Stale           Reason = "stale" // the account changed after the means was shown
	PasswordExpired Reason = "password-expired"
	PasswordReused  Reason = "password-reused"
	TooOften        Reason = "too-often"
	SharedTooWidely Reason = "shared-too-widely"
	NoSuchMeans     Reason = "no-such-means"
	NeedsFactor     Reason = "needs-factor"
	LastFactor      Reason = "last-factor"
)

// For a form.
const (
	Incomplete      Reason = "incomplete"
	BadBSN          Reason = "bad-bsn"
	BadBirthDate    Reason = "bad-birth-date"
	BadAddress      Reason = "bad-address"
	BadUsername     Reason = "bad-username"
	BadEmail        Reason = "bad-email"
	BadPhone        Reason = "bad-phone"
	BadPairingCode  Reason = "bad-pairing-code"
	PasswordsDiffer Reason = "passwords-differ"
	Mismatch        Reason = "mismatch"
	NotEligible     Reason = "not-eligible"
)

// For the app.
const (
	UnknownApp  Reason = appauth.ReasonUnknownApp
	BadRequest  Reason = "bad-request"
	AppInactive Reason = "app-inactive"
	LinkOver    Reason = "link-over"
	LevelTooLow Reason = "level-too-low"
	Declined    Reason = "declined"
)

// Of returns the reason in err, or nothing if err is a failure instead.
func Of(err error) Reason {
	if weakness, ok := errors.AsType[password.Weakness](err); ok {
		return Reason(weakness)
	}
	reason, _ := errors.AsType[Reason](err)
	return reason
}

// Texts explain reasons.
type Texts struct {
	texts   *pages.Texts
	minutes int
}

// LoadTexts returns the texts for a scheme with this lock-out.
func LoadTexts(lockOut time.Duration) (Texts, error) {
	texts, err := pages.LoadTexts("texts", files)
	return Texts{texts, int(math.Ceil(lockOut.Minutes()))}, err
}

// Explain says what went wrong and what to do next.
func (t Texts) Explain(lang pages.Language, r Reason) (string, error) {
	return t.texts.Get(lang, string(r), "Minutes", t.minutes)
}
