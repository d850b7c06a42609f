package fraud

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

// Config sets the rules, and where alerts go. Its zero value has the default
// rules and sends alerts nowhere.
type Config struct {
	ManyAccounts  Rule `koanf:"many_accounts"`
	Guessing      Rule `koanf:"guessing"`
	RevokedCard   Rule `koanf:"revoked_card"`
	RecoveryBurst Rule `koanf:"recovery_burst"`
	// SharedNetworks, in CIDR notation, are where many people log in by right,
	// such as libraries. ManyAccounts passes over them.
	SharedNetworks []string `koanf:"shared_networks"`

	MailTo       []string `koanf:"mail_to"`
	MailsPerHour int      `koanf:"mails_per_hour"`
	Webhook      Webhook  `koanf:"webhook"`
}

// A Rule matches when Threshold things are seen within Window.
type Rule struct {
	Threshold int           `koanf:"threshold"`
	Window    time.Duration `koanf:"window"`
	Off       bool          `koanf:"off"`
}

// A threshold is also the most index entries that a rule reads for one event.
const (
	maxThreshold = 1000
	maxWindow    = 30 * 24 * time.Hour
)

func (c Config) rules() ([]rule, error) {
	var shared []netip.Prefix
	for _, text := range c.SharedNetworks {
		network, err := netip.ParsePrefix(text)
		if err != nil {
			return nil, fmt.Errorf("shared_networks: %q is not a network such as 192.0.2.0/24", text)
		}
		shared = append(shared, network)
	}
	var rules []rule
	for _, r := range []rule{
		{name: api.RuleManyAccounts, Rule: c.ManyAccounts.or(20, 10*time.Minute), kind: api.FraudLogin, counts: people, except: shared},
		{name: api.RuleGuessing, Rule: c.Guessing.or(10, 10*time.Minute), kind: api.FraudWrongSecret, counts: targets},
		{name: api.RuleRevokedCard, Rule: c.RevokedCard.or(1, time.Hour), kind: api.FraudRevokedCard, counts: events, personal: true},
		{name: api.RuleRecoveryBurst, Rule: c.RecoveryBurst.or(5, time.Hour), kind: api.FraudLogin, counts: events, personal: true, after: api.FraudRecovery},
	} {
		if r.Threshold < 1 || r.Threshold > maxThreshold || r.Window < time.Second || r.Window > maxWindow {
			return nil, fmt.Errorf("the rule %s needs a threshold from 1 to %d and a window from 1s to %.0fh", r.name, maxThreshold, maxWindow.Hours())
		}
		if !r.Off {
			rules = append(rules, r)
		}
	}
	return rules, nil
}

func (r Rule) or(threshold int, window time.Duration) Rule {
	return Rule{cmp.Or(r.Threshold, threshold), cmp.Or(r.Window, window), r.Off}
}
