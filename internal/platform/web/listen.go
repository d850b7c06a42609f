package web

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
)

const maxConnections = 4096

// Listen listens on a TCP address, for a bounded number of connections. When one
// more arrives, the address that has the most loses the one that has been silent
// longest. So no address can keep others out, and a proxy can use all the room.
func Listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	return share(listener, maxConnections), nil
}

type sharedListener struct {
	net.Listener
	room  int
	ticks atomic.Uint64 // orders the connections by their last traffic

	mu   sync.Mutex
	open map[netip.Addr]map[*sharedConn]bool
	size int
}

func share(listener net.Listener, room int) *sharedListener {
	return &sharedListener{Listener: listener, room: room, open: map[netip.Addr]map[*sharedConn]bool{}}
}

func (l *sharedListener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &sharedConn{Conn: accepted, listener: l}
	if peer, ok := accepted.RemoteAddr().(*net.TCPAddr); ok {
		c.from = subscriber(peer.AddrPort().Addr().Unmap())
	}
	c.touch()
	if loser := l.add(c); loser != nil {
		_ = loser.Close() // its own goroutine notices
	}
	return c, nil
}

// add returns the connection that must make room, if any.
func (l *sharedListener) add(c *sharedConn) (loser *sharedConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open[c.from] == nil {
		l.open[c.from] = map[*sharedConn]bool{}
	}
	l.open[c.from][c] = true
	if l.size++; l.size <= l.room {
		return nil
	}
	most := 0
	for _, held := range l.open {
		if len(held) < most {
			continue
		}
		for other := range held {
			if len(held) > most || other.heard.Load() < loser.heard.Load() {
				loser, most = other, len(held)
			}
		}
	}
	return loser
}

func (l *sharedListener) remove(c *sharedConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if held := l.open[c.from]; held[c] {
		l.size--
		if delete(held, c); len(held) == 0 {
			delete(l.open, c.from)
		}
	}
}

type sharedConn struct {
	net.Conn
	listener *sharedListener
	from     netip.Addr
	heard    atomic.Uint64
}

func (c *sharedConn) touch() { c.heard.Store(c.listener.ticks.Add(1)) }

func (c *sharedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.touch()
	}
	return n, err
}

// CloseWrite lets net/http deliver a refusal to a client that is still sending.
func (c *sharedConn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

func (c *sharedConn) Close() error {
	c.listener.remove(c)
	return c.Conn.Close()
}
