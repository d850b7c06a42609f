package sandboxtest

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// NewOnPostgres is [New] with every store in PostgreSQL.
func NewOnPostgres(t testing.TB) *Sandbox {
	t.Helper()
	return newSandbox(t, true)
}

func (s *Sandbox) moveToPostgres() {
	s.t.Helper()
	homes, err := home.All(s.dir)
	xt.Check(s.t, err)
	for _, h := range homes {
		at, err := h.Existing()
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		xt.Check(s.t, err)
		_, err = store.Load(s.t.Context(), hometest.OnPostgres(s.t, h), bytes.NewReader(s.dump(at)), nil)
		xt.Check(s.t, errors.Join(err, os.Remove(at.String())))
	}
}

func (s *Sandbox) dump(at store.Location) []byte {
	s.t.Helper()
	db, err := store.OpenReadOnly(s.t.Context(), at)
	xt.Check(s.t, err)
	var dump bytes.Buffer
	_, err = db.Dump(s.t.Context(), &dump)
	xt.Check(s.t, errors.Join(err, db.Close()))
	return dump.Bytes()
}

func (s *Sandbox) addDump(compartment string, files map[string][]byte) {
	s.t.Helper()
	at, err := home.At(s.dir, compartment).Location()
	xt.Check(s.t, err)
	if _, ok := at.(store.URL); ok {
		files[compartment+".db"] = s.dump(at)
	}
}

// A Replica is a second scheme on the PostgreSQL stores of a sandbox. It has
// its own copy of the vaults, as they were when it started, and its own ports.
type Replica struct {
	*scheme.Scheme
	ports map[string]string // the sandbox's addresses, and the replica's for them
}

// NewReplica starts a replica of a sandbox from [NewOnPostgres].
func (s *Sandbox) NewReplica() *Replica {
	s.t.Helper()
	files, err := readAll(s.dir)
	xt.Check(s.t, err)
	config := scheme.Config{Dir: s.t.TempDir(), Log: s.Log, Now: s.Now}
	writeAll(s.t, config.Dir, files)
	r := &Replica{ports: map[string]string{}}
	r.Scheme, err = scheme.Open(s.t.Context(), config)
	xt.Check(s.t, err)

	listen := func(original string) net.Listener {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		xt.Check(s.t, err)
		r.ports[original] = listener.Addr().String()
		return listener
	}
	server, err := s.Authority.Issue(pki.Subject{Name: "replica", Hosts: []string{"127.0.0.1"}, From: s.Now(), Lifetime: time.Hour})
	xt.Check(s.t, err)
	on := scheme.Listeners{
		Front: listen(strings.TrimPrefix(s.URL, "http://")), Back: listen(strings.TrimPrefix(s.BackchannelURL, "https://")),
		Certificate: server.TLS(),
	}
	done := make(chan error, 1)
	go func() { done <- r.Serve(s.t.Context(), on) }()
	s.t.Cleanup(func() { xt.Check(s.t, errors.Join(<-done, r.Close())) })
	return r
}

// Take has a transport send to the replica what is addressed to the sandbox,
// as a load balancer might.
func (r *Replica) Take(transport *http.Transport) {
	transport.CloseIdleConnections()
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, r.ports[address])
	}
}

// Via sends the visitor's next requests to a replica, or with nil to the sandbox again.
func (v *Visitor) Via(r *Replica) *Visitor {
	v.Disconnect()
	if v.transport.DialContext = nil; r != nil {
		r.Take(v.transport)
	}
	return v
}
