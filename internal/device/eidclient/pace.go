package eidclient

import (
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

var secrets = map[pace.Kind]struct {
	name                      string
	tries                     int
	wrong, suspended, blocked pca.Reason
}{
	pace.PIN: {"PIN", pca.PINTries, pca.WrongPIN, pca.PINSuspended, pca.PINBlocked},
	pace.PUK: {"PUK", pca.PUKTries, pca.WrongPUK, pca.PUKSuspended, pca.PUKBlocked},
	pace.CAN: {name: "CAN", wrong: pca.WrongCAN},
}

var roundLabels = map[pace.Round]string{
	pace.NonceRound:   "PACE: get the hidden nonce",
	pace.MappingRound: "PACE: map the generator",
	pace.KeyRound:     "PACE: agree on keys",
	pace.TokenRound:   "PACE: compare tokens",
}

func refuseCounter(kind pace.Kind, tries int) error {
	secret := secrets[kind]
	switch {
	case kind == pace.CAN:
		return &pca.Refusal{Reason: secret.wrong}
	case tries == pca.Blocked:
		return &pca.Refusal{Reason: secret.blocked}
	case tries == pca.Suspended:
		return &pca.Refusal{Reason: secret.suspended, TriesLeft: tries}
	}
	return &pca.Refusal{Reason: secret.wrong, TriesLeft: tries}
}

// choose names the password for PACE and returns its tries left.
func (c *conversation) choose(kind pace.Kind, more ...[]byte) (int, error) {
	response, err := c.send("PACE: choose the "+secrets[kind].name, pca.Suite.SetAT(kind, more...))
	if err != nil {
		return 0, err
	}
	if tries, counted := response.Status.Tries(); counted {
		return tries, nil
	}
	if response.Status != apdu.OK {
		return 0, pca.Refuse(pca.UnsupportedCard, "choosing the %s gave status %v", secrets[kind].name, response.Status)
	}
	return secrets[kind].tries, nil
}

// judge explains the status of a command that tested a password.
func (c *conversation) judge(kind pace.Kind, status apdu.Status) error {
	tries, counted := status.Tries()
	switch {
	case status == apdu.OK:
		return nil
	case counted:
	case status == apdu.Blocked:
		tries = pca.Blocked
	case status == apdu.MemoryFailure:
		return pca.Refuse(pca.CardFault, "the card could not store its retry counter")
	case status != apdu.AuthenticationFailed:
		return pca.Refuse(pca.CardFault, "testing the %s gave status %v", secrets[kind].name, status)
	default:
		// A card need not put its counter in the refusal.
		var err error
		if tries, err = c.choose(kind); err != nil {
			return err
		}
	}
	return refuseCounter(kind, tries)
}

// opened is a channel that PACE brought.
type opened struct {
	pace.Result
	initial bool // the card says that its PIN is the one from the letter
}

// establish runs PACE. It spends a last try only inside a channel, which is the
// one that the CAN opened.
func (c *conversation) establish(password pace.Password, more ...[]byte) (opened, error) {
	kind := password.Kind
	tries, err := c.choose(kind, more...)
	if err != nil {
		return opened{}, err
	}
	if kind != pace.CAN && (tries == pca.Blocked || tries == pca.Suspended && c.channel == nil) {
		return opened{}, refuseCounter(kind, tries)
	}
	run, command := pace.Initiate(pca.Suite, password)
	for run.Round != pace.TokenRound {
		answer, err := c.demand(roundLabels[run.Round], command, pca.CardFault)
		if err != nil {
			return opened{}, err
		}
		if command, err = run.Next(pca.Suite, c.Rand, answer); err != nil {
			return opened{}, err
		}
	}
	response, err := c.send(roundLabels[run.Round], command)
	if err != nil {
		return opened{}, err
	}
	initial := response.Status == apdu.Warning
	if !initial {
		if err := c.judge(kind, response.Status); err != nil {
			return opened{}, err
		}
	}
	result, err := run.Finish(pca.Suite, response.Data)
	if err != nil {
		return opened{}, pca.Refuse(pca.Altered, "%w", err)
	}
	c.channel = &sm.Channel{Keys: result.Keys}
	return opened{Result: result, initial: initial}, nil
}

// enter runs PACE and selects the polymorphic application, where a licence
// tells that its PIN is the initial one.
func (c *conversation) enter(password pace.Password, more ...[]byte) (opened, error) {
	channel, err := c.establish(password, more...)
	if err != nil {
		return opened{}, err
	}
	response, err := c.send("select PCA", apdu.SelectApplication(c.profile.Application))
	if err != nil {
		return opened{}, err
	}
	if _, counted := response.Status.Tries(); counted {
		channel.initial = true
	} else if response.Status != apdu.OK {
		return opened{}, pca.Refuse(pca.UnsupportedCard, "selecting the polymorphic application gave status %v", response.Status)
	}
	return channel, nil
}

// enterActive is enter for a card that must have its holder's own PIN.
func (c *conversation) enterActive(pin pca.PIN, more ...[]byte) (pace.Result, error) {
	channel, err := c.enter(pin.Password(), more...)
	if err == nil && channel.initial {
		err = &pca.Refusal{Reason: pca.NotActivated}
	}
	return channel.Result, err
}
