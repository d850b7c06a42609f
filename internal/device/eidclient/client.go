// Package eidclient is the citizen's side of a card login, and of looking after
// the PIN.
//
// A [Client] works on any [Card]: a software card, or one in a PC/SC reader. It
// does PACE itself, so the PIN never leaves the citizen's machine, and after
// Chip Authentication it only relays, so it never sees the polymorphic data.
// Every operation starts from a card in any state and leaves it with no channel.
//
// Every error is a [pca.Refusal], whose reason names the failing step and whose
// text says what to do next.
package eidclient

import (
	"context"
	"crypto/rand"
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

// Card is a card within reach.
type Card interface {
	ATR() []byte
	Transmit(ctx context.Context, command []byte) ([]byte, error)
}

// Exchange is one APDU and its response, exactly as a reader carries them. No
// PIN, CAN or PUK is in it, nor anything from which one can be worked out.
type Exchange struct {
	Label    string `json:"label"`
	Command  []byte `json:"command"`
	Response []byte `json:"response"`
}

// Client talks to one card, for one goroutine at a time.
type Client struct {
	Card  Card
	Trace func(Exchange) // optional
	Rand  io.Reader      // crypto/rand if nil
}

// conversation is one operation on the card.
type conversation struct {
	Client
	ctx     context.Context
	profile pca.Profile
	channel *sm.Channel // the client's own; nil before PACE and after Chip Authentication
}

// converse recognises the card, runs the operation and closes the channel.
func (c Client) converse(ctx context.Context, operation func(*conversation) error) error {
	if c.Rand == nil {
		c.Rand = rand.Reader
	}
	talk := &conversation{Client: c, ctx: ctx}
	err := talk.recognise()
	if err == nil {
		defer talk.hangUp()
		err = operation(talk)
	}
	if err != nil {
		return pca.AsRefusal(err, pca.CardFault)
	}
	return nil
}

func (c *conversation) recognise() error {
	var known bool
	if c.profile, known = pca.Recognise(c.Card.ATR()); known {
		return c.selectRoot()
	}
	// Some readers make up an answer to reset of their own.
	var directory apdu.Response
	for _, command := range []apdu.Command{{Instruction: apdu.Select, Params: apdu.ByRoot}, apdu.SelectFile(pca.FileDirectory), apdu.Read(0, apdu.Any)} {
		var err error
		if directory, err = c.send("read EF.DIR", command); err != nil {
			return err
		}
	}
	if c.profile, known = pca.Recognise(directory.Data); !known {
		return pca.Refuse(pca.UnsupportedCard, "it has no polymorphic application")
	}
	return nil
}

// hangUp ends the channel, and with it the PIN entry, by a plain command. It
// does so even after a cancellation; a card that is gone needs none.
func (c *conversation) hangUp() {
	c.ctx, c.channel = context.WithoutCancel(c.ctx), nil
	_, _ = c.send("close the channel", apdu.SelectApplication(c.profile.Application))
}

func (c *conversation) transmit(label string, command []byte) (apdu.Response, error) {
	raw, err := c.Card.Transmit(c.ctx, command)
	if err != nil {
		return apdu.Response{}, pca.AsRefusal(err, pca.CardLost)
	}
	if c.Trace != nil {
		c.Trace(Exchange{Label: label, Command: command, Response: raw})
	}
	return apdu.ParseResponse(raw)
}

// send protects the command if there is a channel. It chains in the licence's
// way, because for an identity card the server builds the long commands.
func (c *conversation) send(label string, command apdu.Command) (response apdu.Response, err error) {
	pieces := []apdu.Command{command}
	if c.channel != nil {
		pieces = c.channel.WrapThenSplit(command)
	}
	for _, piece := range pieces {
		raw, err := piece.Encode()
		if err != nil {
			return apdu.Response{}, pca.Refuse(pca.BadMessage, "%w", err)
		}
		if response, err = c.transmit(label, raw); err != nil {
			return apdu.Response{}, err
		}
	}
	if c.channel == nil {
		return response, nil
	}
	plain, err := c.channel.UnwrapResponse(response)
	if err != nil {
		return apdu.Response{}, pca.Refuse(pca.Altered, "%s, status %v: %w", label, response.Status, err)
	}
	return plain, nil
}

// demand is send for a command that must succeed.
func (c *conversation) demand(label string, command apdu.Command, otherwise pca.Reason) ([]byte, error) {
	response, err := c.send(label, command)
	if err == nil && response.Status != apdu.OK {
		return nil, pca.Refuse(otherwise, "%s gave status %v", label, response.Status)
	}
	return response.Data, err
}

// selectRoot ignores the status, because some cards refuse to select a master
// file that is already current. The next command shows any real trouble.
func (c *conversation) selectRoot() error {
	_, err := c.send("select MF", c.profile.SelectRoot)
	return err
}

func (c *conversation) readFile(name string, id apdu.FileID) ([]byte, error) {
	if _, err := c.demand("select "+name, apdu.SelectFile(id), pca.UnsupportedCard); err != nil {
		return nil, err
	}
	var file apdu.Download
	for command, complete := apdu.Read(0, apdu.MaxRead), false; !complete; {
		response, err := c.send("read "+name, command)
		if err != nil {
			return nil, err
		}
		if command, complete, err = file.Add(response); err != nil {
			return nil, pca.Refuse(pca.CardFault, "%s: %w", name, err)
		}
	}
	return file, nil
}

func (c *conversation) readCardAccess() ([]byte, eac.Infos, error) {
	file, err := c.readFile("EF.CardAccess", pca.FileCardAccess)
	if err != nil {
		return nil, nil, err
	}
	infos, err := eac.ParseInfos(file)
	if err != nil || !infos.OfferPACE(pca.Suite) {
		return nil, nil, pca.Refuse(pca.UnsupportedCard, "EF.CardAccess does not offer PACE on brainpoolP320r1 with AES-256")
	}
	return file, infos, nil
}
