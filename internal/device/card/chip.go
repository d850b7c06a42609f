package card

import (
	"bytes"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// chooseChipProtocol prepares Chip Authentication or a retrieval.
func (c *Card) chooseChipProtocol(command apdu.Command) apdu.Response {
	objects, err := tlv.Parse(command.Data)
	if err != nil {
		return status(apdu.WrongData)
	}
	protocol, ca := tlv.OID(objects.Value(eac.TagProtocol)), c.profile.ChipAuthentication()
	if right, offered := pca.RightFor(protocol); offered {
		c.session.authenticate = func(c *Card, command apdu.Command) apdu.Response { return c.retrieve(right, command) }
		return status(apdu.OK)
	}
	if protocol != ca.OID() {
		return status(apdu.WrongData)
	}
	if id := objects.Value(eac.TagKeyID); id != nil && !bytes.Equal(id, []byte{byte(ca.KeyID)}) {
		return status(apdu.ReferenceNotFound)
	}
	c.session.authenticate = (*Card).proveChip
	return status(apdu.OK)
}

// proveChip runs once per PACE. A second run would hand the rights of the
// proven terminal to whoever chose the new key.
func (c *Card) proveChip(command apdu.Command) apdu.Response {
	s, v2 := &c.session, c.profile.EAC == eac.V2
	if !afterPACE(&s.access) || s.chipProven || v2 && !s.terminal.proven {
		return status(apdu.SecurityNotSatisfied)
	}
	ephemeral, err := eac.ParseEphemeral(command.Data)
	if err != nil || v2 && !bytes.Equal(ephemeral.X(), s.commitment) {
		return status(apdu.WrongData)
	}
	answer, keys, err := c.profile.ChipAuthentication().Answer(c.rand, c.memory.Content.Batch.ChipKey, ephemeral)
	if err != nil {
		return status(apdu.WrongData)
	}
	s.chipProven, s.commitment, s.nextChannel = true, ephemeral.X(), &sm.Channel{Keys: keys}
	return success(answer)
}

// retrieve hands out the polymorphic data, freshly randomised, once per PIN entry.
func (c *Card) retrieve(right cvc.Rights, command apdu.Command) apdu.Response {
	s, d := &c.session, &c.memory.Content
	switch {
	case s.application != c.profile.Application || s.password != pace.PIN || s.retrieved,
		!s.chipProven || !s.terminal.proven || !s.terminal.chosen.Rights.Include(right):
		return status(apdu.SecurityNotSatisfied)
	case !d.OwnPIN:
		return status(apdu.ConditionsNotMet)
	case !bytes.Equal(command.Data, tlv.Encode(eac.TagDynamicData)):
		return status(apdu.WrongData)
	}
	answer, err := d.PIP.CardAnswer(c.rand, pca.Request(right), d.Sequence)
	if err != nil {
		return status(apdu.InternalError)
	}
	s.retrieved = true
	return success(answer)
}
