package wire

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

// A gateway answers every call with what the test has it do.
type gateway struct {
	calls atomic.Int32
	do    func(context.Context) error
}

func (g *gateway) Demand(ctx context.Context, _ token.Token) (api.Demand, error) {
	g.calls.Add(1)
	return api.Demand{Door: api.DoorApp}, g.do(ctx)
}

func (g *gateway) Redeem(ctx context.Context, r api.Redemption) (string, error) {
	g.calls.Add(1)
	return string(r.Ending), g.do(ctx)
}

// A bench has a gateway and the audit log in one process, and callers in others.
type bench struct {
	t         *testing.T
	authority pki.Credential
	gateway   gateway
	audit     apitest.Audit
	log       bytes.Buffer
	node      *Node
	address   string
}

func newAuthority(t *testing.T) pki.Credential {
	authority, err := pki.NewAuthority(pki.Subject{Name: "Test", From: time.Now(), Lifetime: time.Hour})
	xt.Check(t, err)
	return authority
}

func newBench(t *testing.T, do func(context.Context) error) *bench {
	b := &bench{t: t, authority: newAuthority(t)}
	b.gateway.do = do
	b.node = NewNode(slog.New(slog.NewTextHandler(&b.log, nil)), Gateway, Audit, EID)
	b.node.Connect(Gateway, b.link(Gateway, b.authority))
	b.node.Offer(Gateway, Services{Tickets: &b.gateway})
	b.node.Offer(Audit, Services{Audit: &b.audit})
	b.address = b.serve(b.node)
	return b
}

func (b *bench) link(c Compartment, by pki.Credential, addresses ...string) Link {
	own, err := by.Issue(pki.Subject{Name: c.Host(), Hosts: []string{c.Host()}, From: time.Now(), Lifetime: time.Hour})
	xt.Check(b.t, err)
	link := Link{Authorities: x509.NewCertPool(), Certificate: own.TLS(), Addresses: map[Compartment][]string{Gateway: addresses}}
	link.Authorities.AddCert(b.authority.Certificate)
	return link
}

func (b *bench) serve(n *Node) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	xt.Check(b.t, err)
	server := &http.Server{Handler: n, ReadHeaderTimeout: time.Minute, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelWarn)}
	go func() { _ = server.Serve(n.Secure(listener)) }()
	b.t.Cleanup(func() { _ = server.Close() })
	return listener.Addr().String()
}

func (b *bench) from(c Compartment, link Link) api.Tickets {
	n := NewNode(slog.New(slog.DiscardHandler), c)
	n.Connect(c, link)
	b.t.Cleanup(n.Close)
	return n.Peers(c).Tickets
}

func (b *bench) remote(c Compartment) api.Tickets {
	return b.from(c, b.link(c, b.authority, b.address))
}

func succeed(context.Context) error { return nil }

var cancelled = api.Redemption{Ticket: "a-secret-ticket", Ending: api.Cancelled}

func TestErrorsMeanTheSameHereAndThere(t *testing.T) {
	const own api.Error = "a refusal that this package has never heard of"
	for name, original := range map[string]error{
		"none":    nil,
		"bare":    api.ErrNotFound,
		"wrapped": fmt.Errorf("%w: with detail", own),
		"several": errors.Join(errors.New("first"), fmt.Errorf("%w and %w", api.ErrExists, api.ErrInvalid)),
		"full":    fmt.Errorf("private detail: %w", store.ErrFull),
		"failure": errors.New("private detail"),
	} {
		b := newBench(t, func(context.Context) error { return original })
		result, err := b.remote(Accounts).Redeem(t.Context(), cancelled)
		if (err == nil) != (original == nil) || err == nil && result != "cancelled" {
			t.Fatalf("%s: %q, %v", name, result, err)
		}
		for _, target := range []error{own, api.ErrNotFound, api.ErrExists, api.ErrInvalid, api.ErrNotAllowed, store.ErrFull} {
			if errors.Is(err, target) != errors.Is(original, target) {
				t.Errorf("%s: is %q: %t", name, target, errors.Is(err, target))
			}
		}
		got, _ := errors.AsType[api.Error](err)
		want, refused := errors.AsType[api.Error](original)
		if got != want || refused && err.Error() != original.Error() || strings.Contains(fmt.Sprint(err), "private") {
			t.Errorf("%s: %q arrives as %q", name, original, err)
		}
		if strings.Contains(b.log.String(), "a-secret-ticket") {
			t.Errorf("%s: the message is in the log", name)
		}
	}
}

func TestAForbiddenCallIsAuditedAndNeverRuns(t *testing.T) {
	b := newBench(t, succeed)
	proving := func(m api.Means) api.Redemption {
		return api.Redemption{Ending: api.Proven, Proof: api.Proof{Means: m}}
	}
	for i, c := range []struct {
		caller  api.Tickets
		message api.Redemption
		actor   string
		why     string
	}{
		{b.remote(History), cancelled, "compartment:history", noMethod},
		{b.remote(Accounts), proving(api.MeansLicence), "compartment:accounts", noMessage},
		{b.from(Accounts, b.link("stranger", b.authority, b.address)), cancelled, "compartment:unknown", noCompartment},
		{b.node.Peers(Audit).Tickets, cancelled, "compartment:audit", noMethod},
		{b.node.Peers(EID).Tickets, proving(api.MeansPassword), "compartment:eid", noMessage},
	} {
		_, err := c.caller.Redeem(t.Context(), c.message)
		if !errors.Is(err, ErrForbidden) || errors.As(err, new(api.Error)) {
			t.Errorf("%s: %v", c.actor, err)
		}
		events := b.audit.Events()
		if len(events) != i+1 || events[i].Actor != c.actor || events[i].Reason != c.why || events[i].Object != "call:Tickets.Redeem" {
			t.Fatalf("%s: %+v", c.actor, events)
		}
	}
	if n := b.gateway.calls.Load(); n != 0 {
		t.Errorf("%d calls ran", n)
	}
}

func TestBothSidesMustBeWhoTheyClaim(t *testing.T) {
	b := newBench(t, succeed)
	poser := func(link Link) string {
		n := NewNode(slog.New(slog.DiscardHandler), Gateway)
		n.Connect(Gateway, link)
		n.Offer(Gateway, Services{Tickets: &b.gateway})
		return b.serve(n)
	}
	for name, link := range map[string]Link{
		"a caller of another scheme": b.link(Accounts, newAuthority(t), b.address),
		"a server of another scheme": b.link(Accounts, b.authority, poser(b.link(Gateway, newAuthority(t)))),
		"another compartment":        b.link(Accounts, b.authority, poser(b.link(Fraud, b.authority))),
	} {
		if _, err := b.from(Accounts, link).Redeem(t.Context(), cancelled); err == nil || b.gateway.calls.Load() != 0 {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestOnlyARepeatableCallIsSentTwice(t *testing.T) {
	var lose atomic.Bool
	b := newBench(t, func(context.Context) error {
		if lose.Swap(false) {
			panic(http.ErrAbortHandler)
		}
		return nil
	})
	tickets := b.remote(Accounts)
	lose.Store(true)
	if demand, err := tickets.Demand(t.Context(), "ticket"); err != nil || demand.Door != api.DoorApp || b.gateway.calls.Swap(0) != 2 {
		t.Errorf("Demand: %v, %v", demand, err)
	}
	lose.Store(true)
	if _, err := tickets.Redeem(t.Context(), cancelled); !errors.Is(err, ErrUnavailable) || b.gateway.calls.Load() != 1 {
		t.Errorf("Redeem ran %d times: %v", b.gateway.calls.Load(), err)
	}
}

func TestACallThatNeverArrivedGoesToAnotherReplica(t *testing.T) {
	b := newBench(t, succeed)
	starting := NewNode(slog.New(slog.DiscardHandler), Gateway)
	starting.Connect(Gateway, b.link(Gateway, b.authority))
	tickets := b.from(Accounts, b.link(Accounts, b.authority, b.serve(starting), b.serve(NewNode(slog.Default())), b.address))
	for range 3 {
		_, err := tickets.Redeem(t.Context(), cancelled)
		xt.Check(t, err)
	}
	if n := b.gateway.calls.Load(); n != 3 {
		t.Errorf("%d calls ran", n)
	}
}

func TestACallEndsWithItsCaller(t *testing.T) {
	ctx, giveUp := context.WithCancel(t.Context())
	bounded := make(chan bool, 1)
	b := newBench(t, func(ctx context.Context) error {
		_, hasDeadline := ctx.Deadline()
		giveUp()
		<-ctx.Done()
		bounded <- hasDeadline && errors.Is(ctx.Err(), context.Canceled)
		return ctx.Err()
	})
	if _, err := b.remote(Accounts).Demand(ctx, "ticket"); !errors.Is(err, context.Canceled) || !<-bounded {
		t.Error(err)
	}
}

func TestAMessageIsBounded(t *testing.T) {
	b := newBench(t, succeed)
	_, err := b.remote(Accounts).Redeem(t.Context(), api.Redemption{Ticket: token.Token(strings.Repeat("a", maxMessage))})
	if err == nil || b.gateway.calls.Load() != 0 {
		t.Error(err)
	}
	_, err = readAll(strings.NewReader(strings.Repeat("a", 1<<20+1)), -1, 1<<20)
	xt.WantError(t, err, "over the limit of 1 MiB")
}
