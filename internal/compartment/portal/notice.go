package portal

import (
	"cmp"
	"errors"
	"net/url"

	"github.com/sluier-eid/sluier/internal/api"
)

// A notice is a line at the top of a page, about what just happened. It travels
// in the URL, so anyone can make one appear, and nothing may depend on it.
type notice string

var tones = map[notice]string{
	"logged-out": "good", "closed": "good", "language": "good", "granted": "good", "accepted": "good", "withdrawn": "good",

	notice(api.StepBlock): "good", notice(api.StepRevoke): "good", notice(api.StepSendPUK): "good", notice(api.StepSendUnblockCode): "good",

	notice(api.ChangePassword): "good", notice(api.ChangeEmail): "good", notice(api.ChangeRemoveEmail): "good",
	notice(api.ChangePhone): "good", notice(api.ChangeTANList): "good", notice(api.ChangeRemoveMeans): "good",
	notice(api.ChangeTwoFactorsOn): "good", notice(api.ChangeTwoFactorsOff): "good",

	"log-in-first": "warn", "no-login": "warn", "not-confirmed": "warn", "card-pending": "warn", "letter-too-soon": "warn",

	"someone-else": "bad", "not-possible": "bad", "bad-service": "bad", "bad-date": "bad", "bad-label": "bad", "bad-period": "bad",
	"too-many": "bad", "weak-login": "bad", "bad-code": "bad", "too-many-tries": "bad", "own-code": "bad",
}

var refusals = map[api.Error]notice{
	api.ErrNotFound: "not-possible", api.ErrNotAllowed: "not-possible",
	api.ErrMandateLabel: "bad-label", api.ErrMandatePeriod: "bad-period", api.ErrMandateLimit: "too-many", api.ErrMandateLogin: "weak-login",
	api.ErrMandateCode: "bad-code", api.ErrMandateTries: "too-many-tries", api.ErrMandateOwn: "own-code",
}

// refusalOf returns nothing for an error that the citizen cannot act on.
func refusalOf(err error) notice {
	var refusal api.Error
	errors.As(err, &refusal)
	return refusals[refusal]
}

// noticeIn also reads the parameter with which accounts sends the browser back.
func noticeIn(query url.Values) notice {
	if n := notice(cmp.Or(query.Get("notice"), query.Get("changed"))); tones[n] != "" {
		return n
	}
	return ""
}

func (n notice) on(path string) string { return path + "?notice=" + string(n) }

// Tone is the notice's class in the style sheet.
func (n notice) Tone() string { return tones[n] }
