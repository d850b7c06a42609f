package eidclient

import (
	"context"
	"errors"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// serverError is a failure that the server knows of, or cannot be told.
type serverError struct{ *pca.Refusal }

func (e serverError) Unwrap() error { return e.Refusal }

func fromServer(err error) error {
	if err == nil {
		return nil
	}
	return serverError{pca.AsRefusal(err, pca.ServerFault)}
}

// Login lets the server read the card. A failure on this side, such as a wrong
// PIN, is reported to the server so that it is audited. Any failure but
// [pca.Mistyped] ends the login there: another try needs a new one.
func (c Client) Login(ctx context.Context, server terminal.Calls, pin pca.PIN) error {
	if err := tidy(&pin); err != nil {
		return err
	}
	var serverKnows bool
	err := c.converse(ctx, func(c *conversation) error {
		err := c.login(server, pin)
		_, serverKnows = errors.AsType[serverError](err)
		return err
	})
	if err != nil && !serverKnows {
		// The citizen needs the first error, not one from reporting it.
		_ = server.Abort(ctx, terminal.AbortRequest{Reason: pca.ReasonOf(err)})
	}
	return err
}

func (c *conversation) login(server terminal.Calls, pin pca.PIN) error {
	start, err := server.Start(c.ctx, terminal.StartRequest{Type: c.profile.Type})
	if err != nil {
		return fromServer(err)
	}
	var last [][]byte
	if c.profile.EAC == eac.V2 {
		last, err = c.openLicence(server, pin, start.Certificate)
	} else {
		last, err = c.openIdentityCard(server, pin)
	}
	if err != nil {
		return err
	}
	responses, err := c.relay(last, retrievalLabels)
	if err != nil {
		return err
	}
	return fromServer(server.Data(c.ctx, responses))
}

// openLicence takes a licence up to the server's commands for the retrieval.
func (c *conversation) openLicence(server terminal.Calls, pin pca.PIN, certificate cvc.Certificate) ([][]byte, error) {
	cardAccess, infos, err := c.readCardAccess()
	if err != nil {
		return nil, err
	}
	channel, err := c.enterActive(pin, certificate.CHAT(), pca.Suite.CurveObject(), certificate.Extensions())
	if err != nil {
		return nil, err
	}
	if err := c.selectRoot(); err != nil {
		return nil, err
	}
	info, err := server.Info(c.ctx, terminal.InfoRequest{CardAccess: cardAccess, Authorities: channel.Authorities, ChipID: channel.ChipID})
	if err != nil {
		return nil, fromServer(err)
	}
	if err := c.authenticateTerminal(server, info); err != nil {
		return nil, err
	}
	var request terminal.SecureCommandsRequest
	if request.CardSecurity, err = c.readFile("EF.CardSecurity", pca.FileCardSecurity); err != nil {
		return nil, err
	}
	if err := c.selectRoot(); err != nil {
		return nil, err
	}
	if request.ChipAnswer, err = c.authenticateChip(infos, info.Ephemeral); err != nil {
		return nil, err
	}
	batch, err := server.SecureCommands(c.ctx, request)
	return batch.Commands, fromServer(err)
}

func (c *conversation) authenticateTerminal(server terminal.Calls, info terminal.InfoResponse) error {
	if len(info.Chain) == 0 || len(info.Chain) > maxBatch {
		return pca.Refuse(pca.BadMessage, "the server sent a chain of %d certificates", len(info.Chain))
	}
	var challenge []byte
	for _, command := range eac.Present(eac.V2, info.Chain, info.Ephemeral) {
		var err error
		if challenge, err = c.demand(presentLabels[operationOf(command)], command, pca.TerminalRefused); err != nil {
			return err
		}
	}
	signed, err := server.Signature(c.ctx, terminal.SignatureRequest{Challenge: challenge})
	if err != nil {
		return fromServer(err)
	}
	proof := eac.Prove(signed.Signature)
	_, err = c.demand(retrievalLabels[operationOf(proof)], proof, pca.TerminalRefused)
	return err
}

// openIdentityCard takes an identity card up to the server's commands for the retrieval.
func (c *conversation) openIdentityCard(server terminal.Calls, pin pca.PIN) ([][]byte, error) {
	if _, _, err := c.readCardAccess(); err != nil {
		return nil, err
	}
	channel, err := c.enterActive(pin)
	if err != nil {
		return nil, err
	}
	request, infos, err := c.readIdentityCard()
	if err != nil {
		return nil, err
	}
	request.ChipID = channel.ChipID
	prepared, err := server.PrepareEAC(c.ctx, request)
	if err != nil {
		return nil, fromServer(err)
	}
	if _, err := c.authenticateChip(infos, prepared.Ephemeral); err != nil {
		return nil, err
	}
	responses, err := c.relay(prepared.Commands, presentLabels)
	if err != nil {
		return nil, err
	}
	batch, err := server.PreparePCA(c.ctx, responses)
	return batch.Commands, fromServer(err)
}

func (c *conversation) readIdentityCard() (files terminal.PrepareEACRequest, _ eac.Infos, err error) {
	if files.DG14, err = c.readFile("DG14", pca.FileDG14); err != nil {
		return files, nil, err
	}
	if files.SOD, err = c.readFile("EF.SOD", pca.FileSOD); err != nil {
		return files, nil, err
	}
	// EF.CVCA is not one data object, so it is read by its fixed size.
	if _, err = c.demand("select EF.CVCA", apdu.SelectFile(pca.FileCVCA), pca.UnsupportedCard); err != nil {
		return files, nil, err
	}
	if files.CVCA, err = c.demand("read EF.CVCA", apdu.Read(0, eac.CVCAFileSize), pca.CardFault); err != nil {
		return files, nil, err
	}
	content, err := tlv.Unwrap(files.DG14, pca.TagDG14)
	if err != nil {
		return files, nil, err
	}
	infos, err := eac.ParseInfos(content)
	return files, infos, err
}

// authenticateChip hands the channel over to the server.
func (c *conversation) authenticateChip(infos eac.Infos, ephemeral curve.Point) ([]byte, error) {
	ca, err := infos.ChipAuthentication(pca.Suite, c.profile.EAC)
	if err != nil {
		return nil, pca.Refuse(pca.UnsupportedCard, "%w", err)
	}
	if _, err := c.demand("CA: choose the chip's key", ca.SetAT(), pca.CardFault); err != nil {
		return nil, err
	}
	answer, err := c.demand("CA: agree on keys with the server", ca.Authenticate(ephemeral), pca.CardFault)
	c.channel = nil
	return answer, err
}
