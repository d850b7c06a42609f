package card

import (
	"errors"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

type handler func(*Card, apdu.Command) apdu.Response

// anyParams marks an instruction whose P1 and P2 are data.
const anyParams = -1

var handlers = map[apdu.Instruction]map[int]handler{
	apdu.Select: {
		apdu.ByRoot:     (*Card).selectRoot,
		apdu.ByRootInfo: (*Card).selectRoot,
		apdu.ByName:     (*Card).selectApplication,
		apdu.ByFileID:   (*Card).selectFile,
	},
	apdu.ReadBinary: {anyParams: (*Card).read},
	apdu.ManageSecurity: {
		pace.SetATParams:     (*Card).choosePassword,
		eac.ChipATParams:     (*Card).chooseChipProtocol,
		eac.SetDSTParams:     duringTA((*Card).chooseIssuer),
		eac.TerminalATParams: duringTA((*Card).chooseTerminal),
	},
	apdu.GeneralAuthenticate:      {0: (*Card).generalAuthenticate},
	apdu.PerformSecurityOperation: {eac.CertificateParams: duringTA((*Card).verifyCertificate)},
	apdu.GetChallenge:             {0: duringTA((*Card).giveChallenge)},
	apdu.ExternalAuthenticate:     {0: duringTA((*Card).verifyTerminal)},
	apdu.InternalAuthenticate:     {0: (*Card).signChallenge},
	apdu.Verify:                   {int(pace.PIN): (*Card).verify, int(pace.PUK): (*Card).verify},
	apdu.ChangeReferenceData:      {pca.ReplaceInitialParams: (*Card).setPIN},
	apdu.ResetRetryCounter:        {pca.NewPINParams: (*Card).setPIN, pca.UnblockParams: (*Card).unblock},
}

func status(s apdu.Status) apdu.Response { return apdu.Response{Status: s} }
func success(data []byte) apdu.Response  { return apdu.Response{Data: data, Status: apdu.OK} }

// receive is the layer of secure messaging. Anything but a well-protected
// command ends the channel and all rights (BSI TR-03110-3, F.4).
func (c *Card) receive(raw []byte) apdu.Response {
	command, err := apdu.ParseCommand(raw)
	switch {
	case err != nil:
		return c.abort(apdu.WrongLength)
	case command.Class&^apdu.Chained == apdu.Protected:
		return c.receiveProtected(command)
	case command.Class&^apdu.Chained != 0:
		return c.abort(apdu.UnknownClass)
	case c.session.channel != nil:
		c.session = session{}
	}
	defer c.switchChannel()
	return c.dispatch(command)
}

func (c *Card) receiveProtected(command apdu.Command) apdu.Response {
	channel := c.session.channel
	if channel == nil {
		return c.abort(apdu.ProtectionWrong)
	}
	// A licence joins a chain before it unwraps, an identity card after.
	if c.profile.Type == pca.Licence {
		if s, whole := c.join(&command); s != apdu.OK {
			return c.abort(s)
		} else if !whole {
			return status(apdu.OK)
		}
	}
	command, err := channel.UnwrapCommand(command)
	if errors.Is(err, sm.ErrMissing) {
		return c.abort(apdu.ProtectionMissing)
	}
	if err != nil {
		return c.abort(apdu.ProtectionWrong)
	}
	if c.profile.Type == pca.IdentityCard {
		if s, whole := c.join(&command); !whole {
			return channel.WrapResponse(status(s))
		}
	}
	defer c.switchChannel()
	return channel.WrapResponse(c.dispatch(command))
}

func (c *Card) abort(s apdu.Status) apdu.Response {
	c.session = session{}
	return status(s)
}

func (c *Card) switchChannel() {
	if s := &c.session; s.nextChannel != nil {
		s.channel, s.nextChannel = s.nextChannel, nil
	}
}

// join collects the pieces of a certificate. When the command is whole it holds
// all their data.
func (c *Card) join(command *apdu.Command) (_ apdu.Status, whole bool) {
	earlier := c.session.chain
	c.session.chain = nil
	switch {
	case command.Instruction != apdu.PerformSecurityOperation || command.Params != eac.CertificateParams:
		if earlier != nil {
			return apdu.LastCommandExpected, false
		}
		return apdu.OK, true
	case len(earlier)+len(command.Data) > cvc.MaxSize:
		return apdu.WrongLength, false
	}
	command.Data = append(earlier, command.Data...)
	if command.Class&apdu.Chained != 0 {
		c.session.chain = command.Data
		return apdu.OK, false
	}
	return apdu.OK, true
}

func (c *Card) dispatch(command apdu.Command) apdu.Response {
	if command.Instruction != apdu.GeneralAuthenticate {
		c.session.authenticate = nil
		if command.Class&apdu.Chained != 0 {
			return status(apdu.ChainingNotSupported)
		}
	}
	byParams, known := handlers[command.Instruction]
	if !known {
		return status(apdu.UnknownInstruction)
	}
	for _, params := range []int{int(command.Params), anyParams} {
		if handle := byParams[params]; handle != nil {
			return handle(c, command)
		}
	}
	return status(apdu.WrongParams)
}

func (c *Card) generalAuthenticate(command apdu.Command) apdu.Response {
	handle := c.session.authenticate
	if handle == nil {
		return status(apdu.ConditionsNotMet)
	}
	c.session.authenticate = nil
	return handle(c, command)
}
