package wire

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"
)

// domain is under the top-level name that ICANN keeps for private use. Nothing
// looks it up: it only names a compartment in a certificate and in a handshake.
const domain = ".sluier.internal"

const (
	dialTimeout = 2 * time.Second
	idleTimeout = 30 * time.Second // below a server's, so that no call meets a connection as it closes
	maxIdle     = 64
)

// Host returns the one DNS name that the compartment's certificate has.
func (c Compartment) Host() string { return string(c) + domain }

func named(host string) (Compartment, bool) {
	name, ok := strings.CutSuffix(host, domain)
	return Compartment(name), ok && grants[Compartment(name)] != nil
}

// A Link is what a compartment needs to call, and be called by, other processes.
type Link struct {
	Authorities *x509.CertPool
	Certificate tls.Certificate
	// Addresses has the host and port of each replica of the compartments that it calls.
	Addresses map[Compartment][]string
}

type network struct {
	server *tls.Config
	peers  map[Compartment]*peer
}

// A peer is a compartment elsewhere.
type peer struct {
	transport *http.Transport
	replicas  []*replica
	turn      atomic.Uint32
}

type replica struct {
	address string
	failed  atomic.Int64 // when it last gave no answer, in Unix nanoseconds
}

// Connect links a compartment that runs here to the network. Calling it again,
// as with a renewed certificate, affects new connections.
func (n *Node) Connect(c Compartment, link Link) {
	own := []tls.Certificate{link.Certificate}
	fresh := &network{peers: map[Compartment]*peer{}, server: &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: own, ClientCAs: link.Authorities, ClientAuth: tls.RequireAndVerifyClientCert,
	}}
	for host, addresses := range link.Addresses {
		p := &peer{transport: &http.Transport{
			TLSClientConfig:     &tls.Config{MinVersion: tls.VersionTLS13, Certificates: own, RootCAs: link.Authorities, ServerName: host.Host()},
			DialContext:         (&net.Dialer{Timeout: dialTimeout}).DialContext,
			TLSHandshakeTimeout: 2 * dialTimeout, IdleConnTimeout: idleTimeout, MaxIdleConnsPerHost: maxIdle, DisableCompression: true,
		}}
		for _, address := range addresses {
			p.replicas = append(p.replicas, &replica{address: address})
		}
		fresh.peers[host] = p
	}
	n.members[c].network.Swap(fresh).hangUp()
}

// Close ends the connections that are idle.
func (n *Node) Close() {
	for _, m := range n.members {
		m.network.Load().hangUp()
	}
}

func (w *network) hangUp() {
	if w == nil {
		return
	}
	for _, p := range w.peers {
		p.transport.CloseIdleConnections()
	}
}

// Secure returns listener behind mutual TLS, for serving the node on.
func (n *Node) Secure(listener net.Listener) net.Listener {
	return tls.NewListener(listener, &tls.Config{
		MinVersion: tls.VersionTLS13,
		GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			if host := n.meant(hello.ServerName); host != nil {
				if w := host.network.Load(); w != nil {
					return w.server, nil
				}
			}
			return nil, errors.New("the caller wants a compartment that does not run here: check its [peers]")
		},
	})
}

func (n *Node) meant(serverName string) *member {
	if name, ok := named(serverName); ok {
		return n.members[name]
	}
	return nil
}
