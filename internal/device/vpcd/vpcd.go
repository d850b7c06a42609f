// Package vpcd puts a software card in the virtual reader of vsmartcard, so that
// any PC/SC program can use it.
//
// The link has no protection of its own, so both ways of making it keep to
// loopback. With [Listen] the card waits for the reader; give pcscd the entry
// from [Listener.ReaderConfig] and start it afterwards. Stop it first, too:
// vpcd 3.3 aborts pcscd when a card that it called goes away. With [Dial] the
// card calls a reader that is set up as packaged, and can come and go; but that
// reader itself listens on all interfaces.
package vpcd

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
)

// DefaultAddress is where vpcd looks for its first slot.
const DefaultAddress = "127.0.0.1:35963"

// DebianDriver is where Debian's package vsmartcard-vpcd puts the driver.
const DebianDriver = "/usr/lib/pcsc/drivers/serial/libifdvpcd.so"

// Chip is a card as a reader sees it.
type Chip interface {
	ATR() []byte
	Reset()
	Transmit(ctx context.Context, command []byte) ([]byte, error)
}

// A message of one byte controls the slot; a longer one is a command.
const (
	powerOff = 0
	powerOn  = 1
	reset    = 2
	giveATR  = 4
)

func loopback(address string) (netip.AddrPort, error) {
	parsed, err := netip.ParseAddrPort(address)
	if err != nil || !parsed.Addr().IsLoopback() || !parsed.Addr().Is4() {
		return netip.AddrPort{}, fmt.Errorf("%q is not an IPv4 loopback address with a port, such as %s", address, DefaultAddress)
	}
	return parsed, nil
}

// Dial serves the chip to a reader that listens at the address, until the
// reader hangs up or ctx ends.
func Dial(ctx context.Context, address string, chip Chip) error {
	target, err := loopback(address)
	if err != nil {
		return err
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp4", target.String())
	if err != nil {
		return fmt.Errorf("no virtual reader answers; start pcscd with vpcd first: %w", err)
	}
	return serve(ctx, conn, chip)
}

func serve(ctx context.Context, conn net.Conn, chip Chip) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	err := converse(ctx, conn, chip)
	if ctx.Err() != nil || errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// converse resets the chip when it ends, so that the next connection cannot
// inherit a channel.
func converse(ctx context.Context, link io.ReadWriter, chip Chip) error {
	defer chip.Reset()
	for {
		var size uint16
		if err := binary.Read(link, binary.BigEndian, &size); err != nil {
			return err
		}
		message := make([]byte, size)
		if _, err := io.ReadFull(link, message); err != nil {
			return err
		}
		answer, err := respond(ctx, chip, message)
		if err != nil {
			return err
		}
		if answer == nil {
			continue
		}
		if _, err := link.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(answer))), answer...)); err != nil {
			return err
		}
	}
}

func respond(ctx context.Context, chip Chip, message []byte) ([]byte, error) {
	if len(message) != 1 {
		return chip.Transmit(ctx, message)
	}
	switch message[0] {
	case powerOff, powerOn, reset:
		chip.Reset()
		return nil, nil
	case giveATR:
		return chip.ATR(), nil
	}
	return nil, fmt.Errorf("the reader sent control byte %02X, which vpcd does not have", message[0])
}
