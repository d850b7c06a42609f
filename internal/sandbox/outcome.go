package sandbox

import (
	"context"
	"crypto"
	"encoding/json"
	"io"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const (
	defaultDelay = 10 * time.Second
	maxDelay     = 45 * time.Second // a listener gives an answer a minute
	staleBy      = time.Hour        // past any client's tolerance for clocks
	otherParty   = "https://another-provider.invalid/"
)

// An outcome is a way for a login to go, on demand.
type outcome struct {
	name   string
	ending api.Ending
	// deliver, if set, has its turn when the provider fetches the answer.
	deliver func(context.Context, scenario, *gateway.Delivery) error
}

// A scenario is all that one login's outcome needs, and travels with that
// login, so that no other is disturbed.
type scenario struct {
	Outcome string          `json:"outcome"`
	Level   assurance.Level `json:"level,omitzero"`
	Delay   time.Duration   `json:"delay,omitzero"`
	Key     int             `json:"key,omitzero"`
}

const (
	wrongLevel = "wrong-level"
	slow       = "slow"
	rollover   = "rollover"
)

var outcomes = []outcome{
	{"cancel", api.Cancelled, nil},
	{"failed", api.Failed, nil},
	{"denied", api.Denied, nil},
	{"level-too-low", api.LevelTooLow, nil},
	{"expired-artifact", api.Failed, func(context.Context, scenario, *gateway.Delivery) error { return api.ErrNotFound }},
	{"unavailable", api.Failed, func(context.Context, scenario, *gateway.Delivery) error { return gateway.ErrUnavailable }},
	{"expired-assertion", api.Proven, spoil(func(_ scenario, d *gateway.Delivery) { d.Issued = d.Issued.Add(-staleBy) })},
	{"bad-signature", api.Proven, spoil(func(_ scenario, d *gateway.Delivery) { d.Key.Key = misSigner{d.Key.Key} })},
	{"wrong-audience", api.Proven, spoil(func(_ scenario, d *gateway.Delivery) { d.Audience = otherParty })},
	{wrongLevel, api.Proven, spoil(func(s scenario, d *gateway.Delivery) { d.Level = s.Level })},
	{slow, api.Proven, linger},
	{rollover, api.Proven, spoil(func(scenario, *gateway.Delivery) {})}, // the scenario's key does it
}

func findOutcome(name string) (outcome, bool) {
	i := slices.IndexFunc(outcomes, func(o outcome) bool { return o.name == name })
	if i < 0 {
		return outcome{}, false
	}
	return outcomes[i], true
}

func spoil(change func(scenario, *gateway.Delivery)) func(context.Context, scenario, *gateway.Delivery) error {
	return func(_ context.Context, s scenario, d *gateway.Delivery) error {
		change(s, d)
		return nil
	}
}

func linger(ctx context.Context, s scenario, d *gateway.Delivery) error {
	select {
	case <-time.After(s.Delay):
		d.Issued = d.Issued.Add(s.Delay)
		return nil
	case <-ctx.Done():
		return gateway.ErrUnavailable
	}
}

// A misSigner makes signatures that are right but for one bit.
type misSigner struct{ crypto.Signer }

func (m misSigner) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	signature, err := m.Signer.Sign(random, digest, options)
	if err == nil {
		signature[len(signature)-1] ^= 1
	}
	return signature, err
}

var levelBelow = map[assurance.Level]assurance.Level{
	assurance.Midden: assurance.Basis, assurance.Substantieel: assurance.Midden, assurance.Hoog: assurance.Substantieel,
}

func (l *logins) Outcomes() []string { return outcomeNames() }

func outcomeNames() (names []string) {
	for _, o := range outcomes {
		names = append(names, o.name)
	}
	return names
}

// Play has the first test citizen log in, if anyone does.
func (l *logins) Play(ctx context.Context, name string, least assurance.Level) (*gateway.Script, error) {
	o, ok := findOutcome(name)
	if !ok {
		return nil, pages.ErrBadForm
	}
	return l.script(ctx, wish{bsn: Citizens[0].BSN, outcome: o, delay: defaultDelay}, least)
}

func (l *logins) script(ctx context.Context, w wish, least assurance.Level) (_ *gateway.Script, err error) {
	script, s := &gateway.Script{Ending: w.outcome.ending}, scenario{Outcome: w.outcome.name}
	switch w.outcome.name {
	case slow:
		s.Delay = w.delay
	case wrongLevel:
		if s.Level = levelBelow[least]; !s.Level.Valid() {
			return &gateway.Script{Ending: api.LevelTooLow}, nil // nothing lies below Basis
		}
		w.level = least
	case rollover:
		if s.Key, err = l.rollovers.choose(w.key); err != nil {
			return nil, err
		}
	}
	if w.outcome.deliver != nil {
		note, err := json.Marshal(s)
		if err != nil {
			return nil, err
		}
		script.Scenario = gateway.Scenario(note)
	}
	if script.Ending == api.Proven {
		script.Proof, err = l.proof(ctx, w, least)
	}
	return script, err
}

func (l *logins) Deliver(ctx context.Context, note gateway.Scenario, d *gateway.Delivery) error {
	var s scenario
	if err := json.Unmarshal([]byte(note), &s); err != nil {
		return err
	}
	o, ok := findOutcome(s.Outcome)
	if ok && s.Key != 0 {
		d.Key, ok = l.rollovers.key(s.Key)
	}
	if !ok {
		return api.ErrNotFound
	}
	return o.deliver(ctx, s, d)
}
