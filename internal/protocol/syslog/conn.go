package syslog

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"time"
)

// patience is how long a receiver may keep the sender waiting.
const patience = 10 * time.Second

var errHungUp = errors.New("the receiver closed the connection")

// A Conn is a connection to a receiver, for one goroutine.
type Conn struct {
	tls     *tls.Conn
	out     *bufio.Writer
	release func() bool
	ended   chan struct{}
	readErr error // nil for an orderly end; set before ended is closed
}

// Dial connects to a receiver. The connection is dropped when ctx ends.
func Dial(ctx context.Context, address string, config *tls.Config) (*Conn, error) {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: patience}, Config: config}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	c := &Conn{tls: conn.(*tls.Conn), out: bufio.NewWriterSize(conn, 64<<10), ended: make(chan struct{})}
	c.release = context.AfterFunc(ctx, func() { _ = c.tls.NetConn().Close() })
	go func() {
		// A receiver sends nothing, so reading ends only with the connection.
		_, c.readErr = io.Copy(io.Discard, conn)
		close(c.ended)
	}()
	return c, nil
}

// Send hands messages to the network, which does not mean that they arrived.
func (c *Conn) Send(messages ...Message) error {
	if err := c.tls.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	for _, m := range messages {
		if _, err := c.out.Write(m.frame()); err != nil {
			return err
		}
	}
	return c.out.Flush()
}

// Err says why the connection has ended, or nil if it is not known to have.
func (c *Conn) Err() error {
	select {
	case <-c.ended:
		return cmp.Or(c.readErr, errHungUp)
	default:
		return nil
	}
}

// Finish closes the connection. It returns nil only if the receiver was still
// there and closed its side in reply (RFC 5425, 4.4).
func (c *Conn) Finish() error {
	defer c.Abort()
	if err := c.Err(); err != nil {
		return err
	}
	if err := errors.Join(c.tls.CloseWrite(), c.tls.SetReadDeadline(time.Now().Add(patience))); err != nil {
		return err
	}
	<-c.ended
	return c.readErr
}

// Abort drops the connection.
func (c *Conn) Abort() {
	c.release()
	_ = c.tls.NetConn().Close() // nothing more is expected of it
}
