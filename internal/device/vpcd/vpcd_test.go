package vpcd

import (
	"bytes"
	"context"
	"io"
	"net"
	"strings"
	"testing"
)

// echo is a chip that counts its resets.
type echo struct{ resets int }

func (*echo) ATR() []byte { return []byte{0x3B, 0x00} }
func (e *echo) Reset()    { e.resets++ }

func (*echo) Transmit(_ context.Context, command []byte) ([]byte, error) {
	return append(command, 0x90, 0x00), nil
}

func TestDialAnswersAReader(t *testing.T) {
	reader, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	chip, done := &echo{}, make(chan error)
	go func() { done <- Dial(t.Context(), reader.Addr().String(), chip) }()
	conn, err := reader.Accept()
	if err != nil {
		t.Fatal(err)
	}
	const powerUp, poll, command = "\x00\x01\x01", "\x00\x01\x04", "\x00\x04\x00\xA4\x00\x0C"
	want := "\x00\x02\x3B\x00" + "\x00\x06\x00\xA4\x00\x0C\x90\x00"
	got := make([]byte, len(want))
	if _, err = io.WriteString(conn, powerUp+poll+command); err == nil {
		_, err = io.ReadFull(conn, got)
	}
	conn.Close()
	if served := <-done; err != nil || served != nil || string(got) != want {
		t.Errorf("got % X, %v, %v", got, err, served)
	}
	if chip.resets != 2 {
		t.Errorf("%d resets, want one at power-up and one at the end", chip.resets)
	}
}

func TestOnlyLoopbackIsAnAddress(t *testing.T) {
	for _, address := range []string{"0.0.0.0:35963", ":35963", "192.0.2.1:35963", "localhost:35963", "127.0.0.1", ""} {
		if _, err := loopback(address); err == nil || !strings.Contains(err.Error(), DefaultAddress) {
			t.Errorf("%q: %v", address, err)
		}
	}
}

func FuzzConverse(f *testing.F) {
	f.Add([]byte("\x00\x01\x02\x00\x01\x04\x00\x00\x00\x04\x00\xA4\x00\x0C"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		chip := &echo{}
		link := struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(stream), io.Discard}
		if err := converse(t.Context(), link, chip); err == nil || chip.resets == 0 {
			t.Errorf("ended with %v after %d resets", err, chip.resets)
		}
	})
}
