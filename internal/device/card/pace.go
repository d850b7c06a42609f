package card

import (
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// announcement is what the client says, along with the PIN, about the terminal
// that will follow. A licence holds the terminal to it.
type announcement struct {
	rights cvc.Rights
}

type paceRun struct {
	responder *pace.Responder
	kind      pace.Kind
	announced *announcement
}

func (c *Card) choosePassword(command apdu.Command) apdu.Response {
	objects, err := tlv.Parse(command.Data)
	if err != nil || tlv.OID(objects.Value(pace.TagProtocol)) != pca.Suite.OID() || len(objects.Value(pace.TagPassword)) != 1 {
		return status(apdu.WrongData)
	}
	if id := objects.Value(pace.TagCurve); id != nil && (len(id) != 1 || int(id[0]) != pca.Suite.Curve.Params().ID) {
		return status(apdu.WrongData)
	}
	run := &paceRun{kind: pace.Kind(objects.Value(pace.TagPassword)[0])}
	if chat := objects.Value(cvc.TagCHAT); chat != nil {
		_, chatErr := cvc.ParseCHAT(chat)
		rights, _, err := cvc.ParseExtensions(objects.Value(cvc.TagExtensions))
		if chatErr != nil || err != nil {
			return status(apdu.WrongData)
		}
		run.announced = &announcement{rights: rights}
	}
	password := c.memory.password(run.kind)
	if len(password.Secret) == 0 {
		return status(apdu.ReferenceNotFound)
	}
	run.responder = pace.Respond(pca.Suite, password)
	c.session.authenticate = run.answer
	if tries, full := c.memory.counter(run.kind); tries != nil && *tries < full {
		return status(apdu.Counter(*tries))
	}
	return status(apdu.OK)
}

func (run *paceRun) answer(c *Card, command apdu.Command) apdu.Response {
	if s := c.usable(run.kind); s != apdu.OK {
		return status(s)
	}
	if run.responder.Round() == pace.TokenRound {
		return run.finish(c, command)
	}
	answer, err := run.responder.Next(c.rand, command.Data)
	if err != nil {
		return status(apdu.WrongData)
	}
	c.session.authenticate = run.answer
	return success(answer)
}

func (run *paceRun) finish(c *Card, command apdu.Command) apdu.Response {
	var (
		authorities []string
		answer      []byte
		result      pace.Result
	)
	if run.announced != nil {
		authorities = c.memory.Content.Anchors.Names()
	}
	outcome := c.attempt(run.kind, func() bool {
		var err error
		answer, result, err = run.responder.Finish(command.Data, authorities...)
		return err == nil
	})
	if outcome != apdu.OK {
		return status(outcome)
	}
	c.session.access = access{password: run.kind, chipID: result.ChipID, announced: run.announced}
	c.session.nextChannel = &sm.Channel{Keys: result.Keys}
	// This is how an identity card says that its PIN is still the initial one.
	if c.profile.Type == pca.IdentityCard && run.kind == pace.PIN && !c.memory.Content.OwnPIN {
		outcome = apdu.Warning
	}
	return apdu.Response{Data: answer, Status: outcome}
}
