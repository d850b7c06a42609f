// Package privacy says what a scheme keeps, why, and for how long.
//
// A [Policy] is the section [retention] of the settings. Each compartment
// enforces its own part of it, in jobs made with home.Retain.
//
// [Register] is the register of processing (GDPR article 30): every column of
// every store, with its purpose and its retention, in Dutch and English. Its
// source is the folder register/, and the privacy statement is drawn from it.
// Whoever adds a column describes it there, in parts/COMPARTMENT.toml.
package privacy

import (
	"cmp"
	"errors"
	"fmt"
	"net/mail"
	"time"
)

// A Policy is the operator's choices. A zero field has the value in its comment.
type Policy struct {
	History   Period `koanf:"history"`   // 5 years
	Audit     Period `koanf:"audit"`     // 18 months
	Fraud     Period `koanf:"fraud"`     // of events, alerts, notices and closed cases: 18 months
	Means     Period `koanf:"means"`     // of cards and other means that have ended: 18 months
	Technical Period `koanf:"technical"` // 100 days

	// AlarmAfter is how long a job may be failing or late without an alarm: 2 hours.
	AlarmAfter time.Duration `koanf:"alarm_after"`
	// AlarmTo are the mail addresses that hear of an alarm, or of a report with findings.
	AlarmTo []string `koanf:"alarm_to"`
	// ReportEvery is the time between data-quality reports: a week.
	ReportEvery Period `koanf:"report_every"`
}

// minAudit leaves history time to renew its seals, which it does every 60 days.
const minAudit = 90 * day

// Complete fills in the defaults, and refuses periods that do not go together.
func (p Policy) Complete() (Policy, error) {
	p.History, p.Audit = cmp.Or(p.History, Period{5, years}), cmp.Or(p.Audit, Period{18, months})
	p.Fraud, p.Means = cmp.Or(p.Fraud, Period{18, months}), cmp.Or(p.Means, Period{18, months})
	p.Technical, p.ReportEvery = cmp.Or(p.Technical, Period{100, days}), cmp.Or(p.ReportEvery, Period{1, weeks})
	p.AlarmAfter = cmp.Or(p.AlarmAfter, 2*time.Hour)
	for _, address := range p.AlarmTo {
		if parsed, err := mail.ParseAddress(address); err != nil || parsed.Address != address {
			return p, fmt.Errorf("retention.alarm_to: %.80q is not a mail address like name@example.org", address)
		}
	}
	switch {
	case p.Audit.Length() < minAudit:
		return p, errors.New("retention.audit must be at least 90 days: the log holds the seals by which history is checked")
	case min(p.History.Length(), p.Fraud.Length(), p.Technical.Length()) < weeks.about:
		return p, errors.New("retention.history, fraud and technical must be at least 1 week: check their units")
	case p.Means.Length() < p.Technical.Length()+weeks.about:
		return p, errors.New("retention.means must be at least a week longer than retention.technical: status must forget a card before the issuer can use its sequence number again")
	case p.AlarmAfter < time.Minute || p.ReportEvery.Length() < time.Hour:
		return p, errors.New(`retention.alarm_after must be at least "1m", and report_every at least "1 hour"`)
	}
	return p, nil
}
