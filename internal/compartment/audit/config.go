package audit

import (
	"cmp"
	"errors"
	"time"
	_ "time/tzdata" // for hosts without a zone database
)

// Config holds the settings. The zero value works.
type Config struct {
	// Origin names the log in its checkpoints, as a URL without a scheme. It
	// counts only when the log is made; the default is a random name.
	Origin string `koanf:"origin"`
	// TimeZone says when a day begins. The default is Europe/Amsterdam.
	TimeZone string `koanf:"time_zone"`
	// ReviewEvery is how long after a review the next is due: 30 days by default.
	ReviewEvery time.Duration `koanf:"review_every"`
	// MaxDrift is how far a writer's clock may be off without a warning: 5 seconds by default.
	MaxDrift time.Duration `koanf:"max_drift"`
	// Activities gives the URI in the register of processing activities for
	// "application/action" or "application", where an event names none.
	Activities map[string]string `koanf:"activities"`
	SIEM       SIEM              `koanf:"siem"`
}

func (c Config) complete() (Config, error) {
	if c.ReviewEvery < 0 || c.MaxDrift < 0 {
		return c, errors.New("the audit log's review_every and max_drift cannot be negative; leave one out for its default")
	}
	c.TimeZone = cmp.Or(c.TimeZone, "Europe/Amsterdam")
	c.ReviewEvery = cmp.Or(c.ReviewEvery, 30*24*time.Hour)
	c.MaxDrift = cmp.Or(c.MaxDrift, 5*time.Second)
	return c, nil
}
