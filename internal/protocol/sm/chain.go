package sm

import "github.com/sluier-eid/sluier/internal/protocol/apdu"

// A certificate does not fit one APDU, and the two cards chain differently.
const (
	plainPiece     = 223
	protectedPiece = 231
)

// WrapThenSplit chains as the driving licence does: one MAC over the whole
// command, and a protected response to the last piece only.
func (c *Channel) WrapThenSplit(command apdu.Command) []apdu.Command {
	return c.WrapCommand(command).Split(protectedPiece)
}

// SplitThenWrap chains as the identity card does: every piece is protected and
// answered by itself.
//
// It protects a whole batch ahead of its responses, leaving a counter value
// free after each piece, and does not advance the channel. Read the responses
// in order with [Channel.UnwrapNext].
func (c Channel) SplitThenWrap(commands ...apdu.Command) []apdu.Command {
	var pieces []apdu.Command
	for _, command := range commands {
		for _, piece := range command.Split(plainPiece) {
			pieces = append(pieces, c.WrapCommand(piece))
			c.SSC++
		}
	}
	return pieces
}

// UnwrapNext opens the response to the next piece of a batch.
func (c *Channel) UnwrapNext(response apdu.Response) (apdu.Response, error) {
	c.SSC++
	return c.UnwrapResponse(response)
}
