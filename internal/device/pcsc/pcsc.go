// Package pcsc reaches a card in a reader through pcscd, the daemon of
// pcsc-lite, without cgo. It therefore works where that daemon runs, and not
// with the PC/SC services of Windows and macOS.
//
// [Connect] returns a [Card] for the eID client. Errors are a [pca.Refusal]
// that tells a missing reader from a missing or busy card.
//
// The package speaks the daemon's socket protocol itself. The Go library for it,
// go-libpcsclite, does not give the answer to reset, cannot be cancelled, assumes
// protocol T=1 and never closes its socket.
package pcsc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

// Reader is a reader, or one slot of it.
type Reader struct {
	Name    string
	HasCard bool
	atr     []byte
}

// Readers lists the readers. An empty socket means the daemon's usual one.
func Readers(ctx context.Context, socket string) ([]Reader, error) {
	d, err := dial(ctx, socket)
	if err != nil {
		return nil, err
	}
	defer d.conn.Close()
	return d.readers(ctx)
}

func (d *daemon) readers(ctx context.Context) ([]Reader, error) {
	var states [maxReaders]readerState
	if err := d.within(ctx, func() error { return d.call(commandReaderStates, nil, nil, &states) }); err != nil {
		return nil, pca.Refuse(pca.NoReader, "listing readers: %w", err)
	}
	var readers []Reader
	for _, state := range states {
		if name, _, _ := bytes.Cut(state.Name[:], []byte{0}); len(name) > 0 {
			atr := state.ATR[:min(state.ATRLength, maxATR)]
			readers = append(readers, Reader{Name: string(name), HasCard: state.State&cardPresent != 0, atr: atr})
		}
	}
	return readers, nil
}

// Card is a card that this process holds for itself until Close. It is for one
// goroutine at a time.
type Card struct {
	daemon   *daemon
	handle   int32
	protocol uint32
	atr      []byte
}

// Connect takes the card in the reader whose name contains name, in any letter
// case. With an empty name it takes the only eID card there is.
func Connect(ctx context.Context, socket, name string) (*Card, error) {
	d, err := dial(ctx, socket)
	if err != nil {
		return nil, err
	}
	card, err := d.connect(ctx, name)
	if err != nil {
		d.conn.Close()
	}
	return card, err
}

func (d *daemon) connect(ctx context.Context, name string) (*Card, error) {
	readers, err := d.readers(ctx)
	if err != nil {
		return nil, err
	}
	reader, err := choose(readers, name)
	if err != nil {
		return nil, err
	}
	// Exclusive, or another program could end the channel or use the PIN entry.
	message := connectMessage{Context: d.context, Share: shareExclusive, Protocols: protocolT0 | protocolT1}
	copy(message.Reader[:], reader.Name)
	if err := d.within(ctx, func() error { return d.call(commandConnect, &message, nil, &message) }); err != nil {
		return nil, pca.Refuse(pca.CardLost, "connecting to %s: %w", reader.Name, err)
	}
	if err := message.Result.err(); err != nil {
		return nil, err
	}
	return &Card{daemon: d, handle: message.Card, protocol: message.Protocol, atr: reader.atr}, nil
}

// choose passes over a bank card or security key beside an eID card, but does not
// guess between two eID cards: a PIN sent to the wrong one costs a try.
func choose(readers []Reader, name string) (Reader, error) {
	var all, matching []string
	var loaded, known []Reader
	for _, reader := range readers {
		all = append(all, reader.Name)
		if strings.Contains(strings.ToLower(reader.Name), strings.ToLower(name)) {
			matching = append(matching, reader.Name)
			if reader.HasCard {
				loaded = append(loaded, reader)
			}
		}
	}
	for _, reader := range loaded {
		if _, ok := pca.Recognise(reader.atr); ok {
			known = append(known, reader)
		}
	}
	if len(known) > 0 {
		loaded = known
	}
	switch {
	case len(all) == 0:
		return Reader{}, pca.Refuse(pca.NoReader, "pcscd knows no reader")
	case len(matching) == 0:
		return Reader{}, pca.Refuse(pca.NoReader, "none is called %q; there are %q", name, all)
	case len(loaded) == 0:
		return Reader{}, pca.Refuse(pca.NoCard, "looked in %q", matching)
	case len(loaded) > 1:
		return Reader{}, pca.Refuse(pca.SeveralCards, "in %q and %q", loaded[0].Name, loaded[1].Name)
	}
	return loaded[0], nil
}

// ATR returns the card's answer to reset.
func (c *Card) ATR() []byte { return bytes.Clone(c.atr) }

// Transmit sends a short command and returns the response.
func (c *Card) Transmit(ctx context.Context, command []byte) ([]byte, error) {
	const maxResponse = apdu.Any + 2
	message := transmitMessage{
		Card: c.handle, SendProtocol: c.protocol, SendHeader: 8, SendLength: uint32(len(command)),
		ReceiveProtocol: c.protocol, ReceiveHeader: 8, ReceiveLength: maxResponse,
	}
	var response []byte
	err := c.daemon.within(ctx, func() error {
		if err := c.daemon.call(commandTransmit, &message, command, &message); err != nil || message.Result != success {
			return err
		}
		if message.ReceiveLength > maxResponse {
			return fmt.Errorf("pcscd announced a response of %d bytes", message.ReceiveLength)
		}
		response = make([]byte, message.ReceiveLength)
		_, err := io.ReadFull(c.daemon.conn, response)
		return err
	})
	if err != nil {
		return nil, pca.Refuse(pca.CardLost, "%w", err)
	}
	return response, message.Result.err()
}

// Close resets the card, so that no PIN entry outlives this use, and lets go of it.
func (c *Card) Close() error {
	message := disconnectMessage{Card: c.handle, Disposition: resetCard}
	err := c.daemon.within(context.Background(), func() error { return c.daemon.call(commandDisconnect, &message, nil, &message) })
	return errors.Join(err, c.daemon.conn.Close())
}
