package eidclient

import (
	"bytes"
	"context"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

const (
	// Each link certificate adds four commands to the eight of a plain chain.
	maxBatch = 128
	// A check of one document takes under 30 commands, and each further one 5.
	maxCheckCommands = 512
)

type operation struct {
	instruction apdu.Instruction
	params      uint16
}

func operationOf(command apdu.Command) operation {
	return operation{command.Instruction, command.Params}
}

// The client cannot read what it relays, but it can read the headers. These are
// the only ones that pass, so a server cannot guess at the PIN or change it.
var (
	presentLabels = map[operation]string{
		{apdu.ManageSecurity, eac.SetDSTParams}:                "TA: name the issuer",
		{apdu.PerformSecurityOperation, eac.CertificateParams}: "TA: verify a certificate",
		{apdu.ManageSecurity, eac.TerminalATParams}:            "TA: name the terminal",
		{apdu.GetChallenge, 0}:                                 "TA: get a challenge",
	}
	retrievalLabels = map[operation]string{
		{apdu.ExternalAuthenticate, 0}:          "TA: verify the terminal's signature",
		{apdu.Select, apdu.ByName}:              "select PCA",
		{apdu.ManageSecurity, eac.ChipATParams}: "PMA: choose the data",
		{apdu.GeneralAuthenticate, 0}:           "PMA: get the randomised data",
	}
	documentLabels = map[apdu.Instruction]string{
		apdu.Select:               "document: select",
		apdu.ReadBinary:           "document: read",
		apdu.InternalAuthenticate: "document: Active Authentication",
	}
)

// relay passes a batch to the card, up to the first error. It passes none of a
// batch in which any command is out of place.
func (c *conversation) relay(commands [][]byte, allowed map[operation]string) (terminal.Responses, error) {
	if len(commands) > maxBatch {
		return terminal.Responses{}, pca.Refuse(pca.BadMessage, "the server sent %d commands; the limit is %d", len(commands), maxBatch)
	}
	labels := make([]string, len(commands))
	for i, raw := range commands {
		command, err := apdu.ParseCommand(raw)
		if labels[i] = allowed[operationOf(command)]; err != nil || labels[i] == "" || command.Class&^apdu.Chained != apdu.Protected {
			return terminal.Responses{}, pca.Refuse(pca.UnsafeCommand, "header %v", command)
		}
	}
	var responses terminal.Responses
	for i, raw := range commands {
		response, err := c.transmit(labels[i], raw)
		if err != nil {
			return terminal.Responses{}, err
		}
		responses.Responses = append(responses.Responses, response.Encode())
		if response.Status != apdu.OK {
			break
		}
	}
	return responses, nil
}

// CheckDocument relays the one-time check that the card is a genuine document of
// the person whom the server expects. It needs no PIN, and lets the server try none.
func (c Client) CheckDocument(ctx context.Context, server doccheck.Calls) error {
	return c.converse(ctx, func(c *conversation) error {
		var guard documentGuard
		step, err := server.Begin(ctx, doccheck.BeginRequest{Type: c.profile.Type})
		for range maxCheckCommands {
			if err != nil || step.Done {
				return fromServer(err)
			}
			var response apdu.Response
			if response, err = c.relayGuarded(&guard, step.Command); err != nil {
				return err
			}
			step, err = server.Next(ctx, doccheck.NextRequest{Response: response.Encode()})
		}
		return pca.Refuse(pca.BadMessage, "the check did not end within %d commands", maxCheckCommands)
	})
}

func (c *conversation) relayGuarded(guard *documentGuard, raw []byte) (apdu.Response, error) {
	command, err := apdu.ParseCommand(raw)
	label := guard.admit(command)
	if err != nil || label == "" {
		return apdu.Response{}, pca.Refuse(pca.UnsafeCommand, "header %v", command)
	}
	return c.transmit(label, raw)
}

// documentGuard admits PACE only in the clear, where the password that it is
// for can be seen.
type documentGuard struct{ mrzChosen bool }

// admit returns the command's label, or "" for a command that must not pass.
func (g *documentGuard) admit(command apdu.Command) string {
	choice := pca.Suite.SetAT(pace.MRZ)
	switch {
	case bytes.Equal(command.Header(), choice.Header()) && bytes.Equal(command.Data, choice.Data):
		g.mrzChosen = true
		return "PACE: choose the document's own data as password"
	case command.Instruction == apdu.GeneralAuthenticate && command.Class&^apdu.Chained == 0 && g.mrzChosen:
		return "PACE: with the server"
	case command.Class == 0 || command.Class == apdu.Protected:
		return documentLabels[command.Instruction]
	}
	return ""
}
