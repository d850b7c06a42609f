package card

import (
	"crypto/subtle"
	"errors"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

func (m *memory) validate() error {
	if m.PINTries < 0 || m.PINTries > pca.PINTries || m.PUKTries < 0 || m.PUKTries > pca.PUKTries {
		return errors.New("a retry counter is out of range")
	}
	return m.Content.Validate()
}

// password has no secret for a reference that the card does not know.
func (m *memory) password(kind pace.Kind) pace.Password {
	switch kind {
	case pace.MRZ:
		return pace.Password{Kind: kind, Secret: m.Content.Document.Password}
	case pace.CAN:
		return m.Content.CAN.Password()
	case pace.PIN:
		return m.Content.PIN.Password()
	case pace.PUK:
		return m.Content.PUK.Password()
	}
	return pace.Password{}
}

// counter returns nil for a password that never blocks.
func (m *memory) counter(kind pace.Kind) (tries *int, full int) {
	switch kind {
	case pace.PIN:
		return &m.PINTries, pca.PINTries
	case pace.PUK:
		return &m.PUKTries, pca.PUKTries
	}
	return nil, 0
}

func (c *Card) setTries(kind pace.Kind, n int) apdu.Status {
	return c.commit(func(m *memory) {
		tries, _ := m.counter(kind)
		*tries = n
	})
}

// usable tells whether a password may be tried now (BSI TR-03110-2, 2.3.2).
func (c *Card) usable(kind pace.Kind) apdu.Status {
	switch tries, _ := c.memory.counter(kind); {
	case tries == nil:
	case *tries == pca.Blocked:
		return apdu.Blocked
	case *tries == pca.Suspended && c.session.password != pace.CAN:
		return apdu.ConditionsNotMet
	}
	return apdu.OK
}

// attempt tests one guess. The try is paid for before the guess is looked at,
// so that cutting the power or filling the disk at the right moment gains nothing.
func (c *Card) attempt(kind pace.Kind, correct func() bool) apdu.Status {
	if s := c.usable(kind); s != apdu.OK {
		return s
	}
	tries, full := c.memory.counter(kind)
	if tries == nil {
		if !correct() {
			return apdu.AuthenticationFailed
		}
		return apdu.OK
	}
	left := *tries - 1
	if s := c.setTries(kind, left); s != apdu.OK {
		return s
	}
	if !correct() {
		return apdu.Counter(left)
	}
	return c.setTries(kind, full)
}

// verify resumes a PIN or PUK on an identity card. It refills the counter and
// grants nothing else.
func (c *Card) verify(command apdu.Command) apdu.Response {
	kind := pace.Kind(command.Params)
	switch {
	case c.profile.Type != pca.IdentityCard:
		return status(apdu.UnknownInstruction)
	case c.session.password != pace.CAN || c.session.chipProven:
		return status(apdu.SecurityNotSatisfied)
	case len(command.Data) == 0:
		return status(apdu.WrongLength)
	}
	return status(c.attempt(kind, func() bool {
		return subtle.ConstantTimeCompare(command.Data, c.memory.password(kind).Secret) == 1
	}))
}

// holderProved reports whether the channel comes from the holder, who gave this
// password. After Chip Authentication it comes from the server instead.
func (a *access) holderProved(kind pace.Kind) bool { return a.password == kind && !a.chipProven }

func (c *Card) setPIN(command apdu.Command) apdu.Response {
	if !c.session.holderProved(pace.PIN) && !c.session.holderProved(pace.PUK) {
		return status(apdu.SecurityNotSatisfied)
	}
	pin, err := pca.ParsePIN(string(command.Data))
	if err != nil || len(pin) != len(command.Data) {
		return status(apdu.WrongData)
	}
	return status(c.commit(func(m *memory) {
		m.Content.PIN, m.Content.OwnPIN, m.PINTries = pin, true, pca.PINTries
	}))
}

func (c *Card) unblock(command apdu.Command) apdu.Response {
	if !c.session.holderProved(pace.PUK) {
		return status(apdu.SecurityNotSatisfied)
	}
	if len(command.Data) > 0 {
		return status(apdu.WrongLength)
	}
	return status(c.setTries(pace.PIN, pca.PINTries))
}
