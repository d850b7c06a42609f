package eidclient

import (
	"context"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

// State is what a card tells without a secret. A counter at [pca.Suspended]
// needs resuming, and one at [pca.Blocked] takes no more tries. Whether the PIN
// is still the initial one shows only to someone who knows it.
type State struct {
	Type     pca.DocumentType `json:"type"`
	PINTries int              `json:"pin_tries"`
	PUKTries int              `json:"puk_tries"`
}

// State reads the retry counters, at the cost of no try.
func (c Client) State(ctx context.Context) (state State, err error) {
	err = c.converse(ctx, func(c *conversation) (err error) {
		state.Type = c.profile.Type
		if state.PINTries, err = c.choose(pace.PIN); err != nil {
			return err
		}
		state.PUKTries, err = c.choose(pace.PUK)
		return err
	})
	return state, err
}

// tidy parses PINs in place, so that a slip of the finger costs no try.
func tidy(pins ...*pca.PIN) (err error) {
	for _, pin := range pins {
		if *pin, err = pca.ParsePIN(string(*pin)); err != nil {
			return err
		}
	}
	return nil
}

// Activate replaces the initial PIN from the letter with the holder's own. It
// changes the chip only; the issuer is told separately.
func (c Client) Activate(ctx context.Context, initial, own pca.PIN) error {
	if err := tidy(&initial, &own); err != nil {
		return err
	}
	if initial == own {
		return &pca.Refusal{Reason: pca.SamePIN}
	}
	return c.converse(ctx, func(c *conversation) error {
		channel, err := c.enter(initial.Password())
		if err != nil {
			return err
		}
		if !channel.initial {
			return &pca.Refusal{Reason: pca.AlreadyActivated}
		}
		// Identity cards differ in which of the two commands they take.
		if c.profile.Type == pca.IdentityCard {
			if response, err := c.send("set the PIN", pca.SetPIN(own)); err != nil || response.Status == apdu.OK {
				return err
			}
		}
		_, err = c.demand("replace the initial PIN", pca.ReplaceInitialPIN(own), pca.CardFault)
		return err
	})
}

// EnsureOwnPIN is [Client.Activate] for an activation that may have been cut
// short before: a card that has its own PIN already keeps it. It returns the PIN
// that the card has now.
func (c Client) EnsureOwnPIN(ctx context.Context, current, own pca.PIN) (pca.PIN, error) {
	err := c.Activate(ctx, current, own)
	switch pca.ReasonOf(err) {
	case pca.AlreadyActivated:
		return current, nil
	case pca.SamePIN: // which is right if it is their own already
		if check := c.ChangePIN(ctx, current, own); pca.ReasonOf(check) != pca.NotActivated {
			return own, check
		}
	}
	return own, err
}

// ChangePIN replaces the holder's own PIN.
func (c Client) ChangePIN(ctx context.Context, current, next pca.PIN) error {
	if err := tidy(&current, &next); err != nil {
		return err
	}
	return c.converse(ctx, func(c *conversation) error {
		if _, err := c.enterActive(current); err != nil {
			return err
		}
		return c.setPIN(next)
	})
}

// Unblock replaces a blocked or forgotten PIN and refills its counter.
func (c Client) Unblock(ctx context.Context, puk pca.PUK, next pca.PIN) error {
	puk, err := pca.ParsePUK(string(puk))
	if err != nil {
		return err
	}
	if err := tidy(&next); err != nil {
		return err
	}
	return c.converse(ctx, func(c *conversation) error {
		if _, err := c.enter(puk.Password()); err != nil {
			return err
		}
		return c.setPIN(next)
	})
}

func (c *conversation) setPIN(pin pca.PIN) error {
	if c.profile.Type == pca.Licence {
		if err := c.selectRoot(); err != nil {
			return err
		}
	}
	_, err := c.demand("set the PIN", pca.SetPIN(pin), pca.CardFault)
	return err
}

// ResumePIN spends the last try of a suspended PIN. The right PIN refills the
// counter and a wrong one blocks it; a wrong CAN costs nothing.
func (c Client) ResumePIN(ctx context.Context, can pca.CAN, pin pca.PIN) error {
	if err := tidy(&pin); err != nil {
		return err
	}
	return c.resume(ctx, can, pin.Password())
}

// ResumePUK is ResumePIN for a suspended PUK.
func (c Client) ResumePUK(ctx context.Context, can pca.CAN, puk pca.PUK) error {
	puk, err := pca.ParsePUK(string(puk))
	if err != nil {
		return err
	}
	return c.resume(ctx, can, puk.Password())
}

func (c Client) resume(ctx context.Context, can pca.CAN, password pace.Password) error {
	return c.converse(ctx, func(c *conversation) error {
		can, err := pca.ParseCAN(c.profile.Type, string(can))
		if err != nil {
			return err
		}
		if _, err := c.establish(can.Password()); err != nil {
			return err
		}
		if c.profile.Type == pca.Licence {
			_, err := c.establish(password)
			return err
		}
		response, err := c.send("verify the "+secrets[password.Kind].name, pca.Verify(password))
		if err != nil {
			return err
		}
		return c.judge(password.Kind, response.Status)
	})
}
