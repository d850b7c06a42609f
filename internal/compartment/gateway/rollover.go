package gateway

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
)

// A Rollover is where a protocol stands in the change of its signing key.
type Rollover struct {
	Phase Phase
	Since time.Time
	// Other is published beside the key that signs, unless the phase is [Settled].
	Signing, Other pki.Credential
}

// A Phase is a state of a [Rollover].
type Phase string

// The phases.
const (
	Settled   Phase = "settled"
	Announced Phase = "announced" // the other key is coming
	Switched  Phase = "switched"  // the other key is going
)

// A KeyStep moves a [Rollover] on.
type KeyStep string

// The steps. Retire also withdraws a key that was only announced.
const (
	Announce KeyStep = "announce"
	Switch   KeyStep = "switch"
	Retire   KeyStep = "retire"
)

// rolloverPause is the cacheDuration in the metadata, and outlasts a session.
const rolloverPause = 24 * time.Hour

var rolloverSteps = map[Phase]map[KeyStep]struct {
	to    Phase
	after time.Duration
}{
	Settled:   {Announce: {Announced, 0}},
	Announced: {Switch: {Switched, rolloverPause}, Retire: {Settled, 0}},
	Switched:  {Retire: {Settled, rolloverPause}},
}

// A RolloverOrder asks for one step.
type RolloverOrder struct {
	Protocol api.Protocol
	Step     KeyStep
	// Hurry skips the pause in which providers get to see the step before.
	Hurry bool
}

func (g *Gateway) slot(protocol api.Protocol) *signingSlot {
	if protocol == api.OIDC {
		return g.oidcKeys
	}
	return g.samlKeys
}

func (g *Gateway) latestKeys(ctx context.Context, slot *signingSlot) (*signingKeys, error) {
	if err := g.refresh(ctx, slot); err != nil {
		return nil, err
	}
	return g.keysIn(slot)
}

// Rollover returns the state of a protocol's signing keys.
func (g *Gateway) Rollover(ctx context.Context, protocol api.Protocol) (Rollover, error) {
	keys, err := g.latestKeys(ctx, g.slot(protocol))
	if err != nil {
		return Rollover{}, err
	}
	return keys.Rollover, nil
}

// RollOver takes a step. Other replicas follow within seconds.
func (g *Gateway) RollOver(ctx context.Context, order RolloverOrder) (r Rollover, _ error) {
	slot, now := g.slot(order.Protocol), g.home.Now()
	keys, err := g.latestKeys(ctx, slot)
	if err != nil {
		return r, err
	}
	step, possible := rolloverSteps[keys.Phase][order.Step]
	if !possible {
		return r, fmt.Errorf("%w: there is nothing to %s while the key is %s: the steps are announce, switch, retire", api.ErrNotAllowed, order.Step, keys.Phase)
	}
	if due := keys.Since.Add(step.after); step.after > 0 && now.Before(due) && !order.Hurry {
		return r, fmt.Errorf("%w: providers may need until %s to follow the last step: wait, or give --now if a key has leaked",
			api.ErrNotAllowed, due.UTC().Format(time.RFC3339))
	}
	r = Rollover{Phase: step.to, Since: now, Signing: keys.Signing}
	switch order.Step {
	case Announce:
		if r.Other, err = g.newSigningKey(slot); err != nil {
			return r, err
		}
	case Switch:
		r.Signing, r.Other = keys.Other, keys.Signing
	}
	sealed, err := g.sealKeys(r)
	if err != nil {
		return r, err
	}
	changed, err := g.db.Exec(ctx, `
		INSERT INTO signing_keys (protocol, revision, keys) VALUES ($1, $2, $3)
		ON CONFLICT (protocol) DO UPDATE SET revision = $2, keys = $3 WHERE signing_keys.revision < $2`, slot.protocol, keys.revision+1, sealed)
	if err != nil {
		return r, err
	}
	if changed == 0 {
		return r, fmt.Errorf("%w: someone else took a step just now: see 'sluier key signing show'", api.ErrNotAllowed)
	}
	return r, g.refresh(ctx, slot)
}
