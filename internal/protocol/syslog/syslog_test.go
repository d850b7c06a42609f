package syslog

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pki"
)

func TestFrame(t *testing.T) {
	when := time.Date(2003, 10, 12, 0, 14, 15, 3e6, time.FixedZone("", 2*3600))
	for want, m := range map[string]Message{
		"58 <110>1 2003-10-11T22:14:15.003Z host audit - login - \ufeffé":                       {AuditInfo, when, "host", "audit", "login", []byte("é")},
		"80 <108>1 2003-10-11T22:14:15.003Z - a_b__ - " + strings.Repeat("x", 32) + " - \ufeff": {AuditWarning, when, "", "a b\né", strings.Repeat("x", 33), nil},
	} {
		if got := string(m.frame()); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestFinishNeedsAReceiverThatReadEverything(t *testing.T) {
	c, err := pki.NewAuthority(pki.Subject{Name: "siem", Hosts: []string{"127.0.0.1"}, From: time.Now(), Lifetime: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AddCert(c.Certificate)
	for name, test := range map[string]struct {
		receive   func(*tls.Conn)
		endsFirst bool
		confirmed bool
	}{
		"reads to the end": {func(c *tls.Conn) { _, _ = io.Copy(io.Discard, c) }, false, true},
		"hangs up":         {func(c *tls.Conn) { _, _ = c.Read(make([]byte, 1000)) }, true, false},
		"resets at the end": {func(c *tls.Conn) {
			_, _ = io.Copy(io.Discard, c)
			_ = c.NetConn().(*net.TCPConn).SetLinger(0)
			_ = c.NetConn().Close()
		}, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{c.TLS()}})
			if err != nil {
				t.Fatal(err)
			}
			defer listener.Close()
			go func() {
				if conn, err := listener.Accept(); err == nil {
					test.receive(conn.(*tls.Conn))
					conn.Close()
				}
			}()
			conn, err := Dial(t.Context(), listener.Addr().String(), &tls.Config{RootCAs: roots})
			if err == nil {
				err = conn.Send(Message{Text: []byte("text")})
			}
			if err != nil {
				t.Fatal(err)
			}
			if test.endsFirst {
				<-conn.ended
			}
			if err := conn.Finish(); (err == nil) != test.confirmed {
				t.Errorf("got %v", err)
			}
		})
	}
}
