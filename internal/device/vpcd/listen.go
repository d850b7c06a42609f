package vpcd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
)

// Listener waits for the reader. The driver has two slots, on consecutive
// ports, and makes pcscd give up unless both answer; the second stays empty.
type Listener struct {
	card, empty *net.TCPListener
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
	if l.empty, err = net.ListenTCP("tcp4", &net.TCPAddr{IP: first.Addr().AsSlice(), Port: l.address().Port + 1}); err != nil {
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
	var turningAway sync.WaitGroup
	defer turningAway.Wait()
	defer l.Close()
	defer context.AfterFunc(ctx, func() { l.Close() })()
	turningAway.Go(func() {
		for conn, err := l.empty.Accept(); err == nil; conn, err = l.empty.Accept() {
			conn.Close()
		}
	})
	for {
		conn, err := l.card.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil {
			return err
		}
		// A connection that fails is a card taken out; the reader calls again.
		_ = serve(ctx, conn, chip)
	}
}

// Close frees both ports.
func (l *Listener) Close() error { return errors.Join(l.card.Close(), l.empty.Close()) }
