package book

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/password"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

// A Policy is the operator's choices. A zero field has the value in its comment.
type Policy struct {
	Preset api.Preset `koanf:"preset"`
	// Alert are the mail addresses that hear of a block. The insurer preset needs one.
	Alert []string `koanf:"alert"`
	// WordLists are files of words that a password may not be built on.
	WordLists []string `koanf:"word_lists"`

	Tries            int           `koanf:"tries"`             // 3
	LockOut          time.Duration `koanf:"lock_out"`          // 15 minutes
	PasswordLifetime time.Duration `koanf:"password_lifetime"` // no end; for insurers a year
	PasswordHistory  int           `koanf:"password_history"`  // none; for insurers 10

	LetterLifetime time.Duration `koanf:"letter_lifetime"` // of its code: 21 days
	IdleLifetime   time.Duration `koanf:"idle_lifetime"`   // of an unused account: 3 years
	Retention      time.Duration `koanf:"retention"`       // after expiry or death: 183 days
	CheckLifetime  time.Duration `koanf:"check_lifetime"`  // of a document check: a year
	DeviceLifetime time.Duration `koanf:"device_lifetime"` // 90 days

	MaxApps    int `koanf:"max_apps"`    // and as many devices: 5
	MaxSharing int `koanf:"max_sharing"` // accounts with one number or address: 5
}

// Insurer reports whether the health insurers' rules hold.
func (p Policy) Insurer() bool { return p.Preset == api.PresetInsurer }

// Check says what is wrong with a policy, its word lists included.
func (p Policy) Check() error {
	p, err := p.complete()
	if err == nil {
		_, err = p.passwordRules()
	}
	return err
}

// complete fills in the defaults, and refuses what would weaken the preset.
func (p Policy) complete() (_ Policy, err error) {
	if p.Preset, err = api.ParsePreset(string(p.Preset)); err != nil {
		return p, err
	}
	if min(p.Tries, p.PasswordHistory, p.MaxApps, p.MaxSharing) < 0 ||
		min(p.LockOut, p.PasswordLifetime, p.LetterLifetime, p.IdleLifetime, p.Retention, p.CheckLifetime, p.DeviceLifetime) < 0 {
		return p, errors.New("a limit or period of the accounts policy is negative")
	}
	for _, address := range p.Alert {
		if _, err := ParseEmail(address); err != nil {
			return p, fmt.Errorf("the alert address %.80q is not a mail address", address)
		}
	}
	p.Tries, p.LockOut = cmp.Or(p.Tries, 3), cmp.Or(p.LockOut, 15*time.Minute)
	p.LetterLifetime, p.IdleLifetime = cmp.Or(p.LetterLifetime, 21*day), cmp.Or(p.IdleLifetime, 3*year)
	p.Retention, p.CheckLifetime = cmp.Or(p.Retention, 183*day), cmp.Or(p.CheckLifetime, year)
	p.DeviceLifetime, p.MaxApps, p.MaxSharing = cmp.Or(p.DeviceLifetime, 90*day), cmp.Or(p.MaxApps, 5), cmp.Or(p.MaxSharing, 5)
	if !p.Insurer() {
		return p, nil
	}
	p.PasswordLifetime, p.PasswordHistory = cmp.Or(p.PasswordLifetime, year), cmp.Or(p.PasswordHistory, 10)
	switch {
	case p.Tries > 3:
		err = errors.New("the insurer policy allows at most 3 tries")
	case p.PasswordLifetime > year:
		err = errors.New("under the insurer policy a password lasts at most 365 days")
	case len(p.Alert) == 0:
		err = errors.New("the insurer policy needs an alert address, which hears of every block")
	}
	return p, err
}

func (p Policy) passwordRules() (password.Rules, error) {
	rules := password.Rules{DigitAndMark: p.Insurer()}
	if p.Insurer() {
		list, err := password.ShippedList()
		if err != nil {
			return rules, err
		}
		rules.Lists = append(rules.Lists, list)
	}
	for _, path := range p.WordLists {
		list, err := password.ReadList(path)
		if err != nil {
			return rules, fmt.Errorf("word list: %w", err)
		}
		if list.Len() == 0 {
			return rules, fmt.Errorf("the word list %s is empty; it needs one word to a line", path)
		}
		rules.Lists = append(rules.Lists, list)
	}
	return rules, nil
}
