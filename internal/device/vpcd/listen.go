package vpcd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
)

// Listener waits for the reader. The driver has two slots, on consecutive
// ports. Version 3.3 aborts pcscd unless a card answers in both, so the second
// gets a blank one.
type Listener struct {
	card, spare *net.TCPListener
}

// Listen takes the port of the address and the next. Port 0 finds a free pair.
func Listen(address string) (*Listener, error) {
	first, err := loopback(address)
	if err != nil {
		return nil, err
	}
	l, err := listenPair(first)
	for tries := 0; err != nil && first.Port() == 0 && tries < 20; tries++ {
		l, err = listenPair(first)
	}
	if err != nil {
		return nil, fmt.Errorf("the virtual reader needs two free ports in a row; choose others: %w", err)
	}
	return l, nil
}

func listenPair(first netip.AddrPort) (*Listener, error) {
	card, err := net.ListenTCP("tcp4", net.TCPAddrFromAddrPort(first))
	if err != nil {
		return nil, err
	}
	l := &Listener{card: card}
	if l.spare, err = net.ListenTCP("tcp4", &net.TCPAddr{IP: first.Addr().AsSlice(), Port: l.address().Port + 1}); err != nil {
		card.Close()
		return nil, err
	}
	return l, nil
}

func (l *Listener) address() *net.TCPAddr { return l.card.Addr().(*net.TCPAddr) }

// ReaderConfig returns the file for reader.conf.d that makes pcscd call this
// listener, given the path of the vpcd driver.
func (l *Listener) ReaderConfig(driver string) string {
	return fmt.Sprintf("FRIENDLYNAME \"Sluier\"\nDEVICENAME %s\nLIBPATH %s\nCHANNELID %d\n", l.address(), driver, l.address().Port)
}

// Serve keeps the chip in the first slot, for one reader at a time, until ctx
// ends. Then it closes the listener.
func (l *Listener) Serve(ctx context.Context, chip Chip) error {
	defer l.Close()
	slots, ctx := errgroup.WithContext(ctx)
	slots.Go(func() error { return serveSlot(ctx, l.card, chip) })
	slots.Go(func() error { return serveSlot(ctx, l.spare, blank{}) })
	return slots.Wait()
}

func serveSlot(ctx context.Context, slot net.Listener, chip Chip) error {
	defer context.AfterFunc(ctx, func() { slot.Close() })()
	for {
		conn, err := slot.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil {
			return err
		}
		// A connection that fails is a reader that stopped; the next may call.
		_ = serve(ctx, conn, chip)
	}
}

// blank is a card that knows no instruction.
type blank struct{}

func (blank) ATR() []byte { return []byte{0x3B, 0x80, 0x80, 0x01, 0x01} }
func (blank) Reset()      {}

func (blank) Transmit(context.Context, []byte) ([]byte, error) {
	return apdu.UnknownInstruction.Bytes(), nil
}

// Close frees both ports.
func (l *Listener) Close() error { return errors.Join(l.card.Close(), l.spare.Close()) }
