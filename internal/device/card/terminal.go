package card

import (
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// terminalState is Terminal Authentication so far.
type terminalState struct {
	issuer    *cvc.Link // of the certificate that comes next
	verified  *cvc.Link // the last certificate that was accepted
	chosen    *cvc.Link // the terminal that is to sign
	challenge []byte
	proven    bool
}

// duringTA admits a command only at its place in the order: in version 1 after
// Chip Authentication, in version 2 after a PACE that announced a terminal, and
// in neither once a terminal has been proven.
func duringTA(handle handler) handler {
	return func(c *Card, command apdu.Command) apdu.Response {
		s := &c.session
		switch {
		case c.profile.EAC == eac.V1 && !s.chipProven, c.profile.EAC == eac.V2 && s.announced == nil:
			return status(apdu.SecurityNotSatisfied)
		case s.terminal.proven:
			return status(apdu.ConditionsNotMet)
		}
		return handle(c, command)
	}
}

func (c *Card) chooseIssuer(command apdu.Command) apdu.Response {
	t := &c.session.terminal
	t.issuer = nil
	name, err := tlv.Unwrap(command.Data, eac.TagName)
	if err != nil {
		return status(apdu.WrongData)
	}
	switch anchor, trusted := c.memory.Content.Anchors.Find(string(name)); {
	case trusted:
		t.issuer = &anchor
	case t.verified != nil && t.verified.Certificate.Name == string(name):
		t.issuer = t.verified
	default:
		return status(apdu.ReferenceNotFound)
	}
	return status(apdu.OK)
}

func (c *Card) verifyCertificate(command apdu.Command) apdu.Response {
	issuer := c.session.terminal.issuer
	c.session.terminal = terminalState{}
	if issuer == nil {
		return status(apdu.ConditionsNotMet)
	}
	certificate, err := cvc.ParseContent(command.Data)
	if err != nil {
		return status(apdu.WrongData)
	}
	old := c.memory.Content.Anchors
	link, anchors, err := old.Accept(pca.Suite.Curve, *issuer, certificate)
	if err != nil {
		return status(apdu.WrongData)
	}
	if certificate.Role == cvc.CVCA || anchors.Date.After(old.Date) {
		if s := c.commit(func(m *memory) { m.Content.Anchors = anchors }); s != apdu.OK {
			return status(s)
		}
	}
	c.session.terminal.verified = &link
	return status(apdu.OK)
}

func (c *Card) chooseTerminal(command apdu.Command) apdu.Response {
	s := &c.session
	link := s.terminal.verified
	s.terminal = terminalState{verified: link}
	objects, err := tlv.Parse(command.Data)
	if err != nil {
		return status(apdu.WrongData)
	}
	if link == nil || link.Certificate.Role != cvc.Terminal || link.Certificate.Name != string(objects.Value(eac.TagName)) {
		return status(apdu.ReferenceNotFound)
	}
	if c.profile.EAC == eac.V2 {
		if cvc.Algorithm(objects.Value(eac.TagProtocol)) != link.Certificate.Algorithm ||
			len(objects.Value(eac.TagCommitment)) != len(s.chipID) ||
			link.Certificate.Rights != s.announced.rights {
			return status(apdu.WrongData)
		}
		s.commitment = objects.Value(eac.TagCommitment)
	}
	s.terminal.chosen = link
	return status(apdu.OK)
}

func (c *Card) giveChallenge(command apdu.Command) apdu.Response {
	if command.Le != eac.ChallengeSize {
		return status(apdu.WrongLength)
	}
	challenge := make([]byte, eac.ChallengeSize)
	if _, err := io.ReadFull(c.rand, challenge); err != nil {
		return status(apdu.InternalError)
	}
	c.session.terminal.challenge = challenge
	return success(challenge)
}

func (c *Card) verifyTerminal(command apdu.Command) apdu.Response {
	s := &c.session
	challenge := s.terminal.challenge
	s.terminal.challenge = nil
	if s.terminal.chosen == nil || challenge == nil {
		return status(apdu.ConditionsNotMet)
	}
	if !s.terminal.chosen.Certificate.Verifies(pca.Suite.Curve, eac.SignedData(s.chipID, challenge, s.commitment), command.Data) {
		return status(apdu.AuthenticationFailed)
	}
	s.terminal.proven = true
	return status(apdu.OK)
}
