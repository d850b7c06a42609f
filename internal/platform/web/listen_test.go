package web

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

func serveShared(t *testing.T, room int, handler http.HandlerFunc) (address string, stop func(), stopped <-chan error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- Serve(ctx, share(listener, room), handler, slog.New(slog.DiscardHandler)) }()
	return listener.Addr().String(), stop, done
}

// dial's deadline is below the server's time-outs, which would also end a slow client.
func dial(t *testing.T, from, to, send string) net.Conn {
	t.Helper()
	c, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", to)
	if err != nil {
		testpeer.Missing(t, "the loopback address "+from)
	}
	t.Cleanup(func() { c.Close() })
	_ = c.SetDeadline(time.Now().Add(9 * time.Second))
	_, _ = io.WriteString(c, send)
	return c
}

const (
	firstHalf  = "GET / HTTP/1.1\r\n"
	secondHalf = "Host: sluier.test\r\n\r\n"
)

func wantAnswer(t *testing.T, who string, c net.Conn) {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		t.Fatalf("%s got no answer: %v", who, err)
	}
	response.Body.Close()
}

func TestSlowClientsDoNotStarveOthers(t *testing.T) {
	const room = 8
	for name, stall := range map[string]string{
		"silent":         "",
		"in the headers": firstHalf,
		"in the body":    "POST / HTTP/1.1\r\nContent-Length: 9\r\n" + secondHalf + "a",
	} {
		t.Run(name, func(t *testing.T) {
			address, _, _ := serveShared(t, room, func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })
			earlier := dial(t, "127.0.0.1", address, firstHalf)
			const slow = 10 * room
			cut := make(chan error, slow)
			for range slow {
				c := dial(t, "127.0.0.2", address, stall)
				go func() {
					_, err := io.Copy(io.Discard, c)
					cut <- err
				}()
			}
			wantAnswer(t, "a newcomer", dial(t, "127.0.0.3", address, firstHalf+secondHalf))
			_, _ = io.WriteString(earlier, secondHalf)
			wantAnswer(t, "the oldest connection", earlier)
			for n := range slow - (room - 2) {
				if errors.Is(<-cut, os.ErrDeadlineExceeded) {
					t.Fatalf("only %d of %d slow connections were closed, with room for %d", n, slow, room)
				}
			}
		})
	}
}

func TestStoppingLetsARequestFinish(t *testing.T) {
	entered, release := make(chan struct{}), make(chan struct{})
	address, stop, stopped := serveShared(t, 8, func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			close(entered)
			<-release
		}
	})
	idle := dial(t, "127.0.0.1", address, "DELETE / HTTP/1.1\r\n"+secondHalf)
	wantAnswer(t, "the first request", idle)
	c := dial(t, "127.0.0.1", address, firstHalf+secondHalf)
	<-entered
	stop()
	if _, err := io.Copy(io.Discard, idle); err != nil {
		t.Errorf("the idle connection was not closed: %v", err)
	}
	close(release)
	wantAnswer(t, "the request under way", c)
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}
