package pcsc_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"path/filepath"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/device/pcsc"
	"github.com/sluier-eid/sluier/internal/device/pcsc/pcsctest"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

// The two cards run in parallel, each behind a pcscd of its own.
func TestThroughPCSCD(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		t.Parallel()
		chip, ctx := cardtest.Card(s.Describe(kind)), t.Context()
		socket := pcsctest.Insert(t, chip)
		card, err := pcsc.Connect(ctx, socket, "")
		cardtest.Expect(t, err, "")
		if !bytes.Equal(card.ATR(), chip.ATR()) {
			t.Errorf("the ATR is %X", card.ATR())
		}

		client, login := eidclient.Client{Card: card}, s.Terminal.Begin(cvc.PIP)
		cardtest.Expect(t, client.Login(ctx, s.Terminal.Begin(cvc.PIP), "00000"), pca.WrongPIN)
		cardtest.Expect(t, client.Login(ctx, login, cardtest.PIN), "")
		if reading, _ := login.Reading(); s.Holder(reading.PIP) != cardtest.BSN {
			t.Error("the reading is of someone else")
		}
		check := &cardtest.Check{Checker: s.Checker, Documents: []mrtd.Document{cardtest.Document(kind)}}
		cardtest.Expect(t, client.CheckDocument(ctx, check), "")

		for name, reason := range map[string]pca.Reason{"sluier": pca.CardBusy, "ACR122": pca.NoReader} {
			_, err := pcsc.Connect(ctx, socket, name)
			cardtest.Expect(t, err, reason)
		}
		cardtest.Expect(t, card.Close(), "")

		card, err = pcsc.Connect(ctx, socket, "")
		cardtest.Expect(t, err, "")
		cardtest.Expect(t, card.Close(), "")
		_, err = eidclient.Client{Card: card}.State(ctx)
		cardtest.Expect(t, err, pca.CardLost)
	})
}

func TestWithoutADaemon(t *testing.T) {
	_, err := pcsc.Connect(t.Context(), filepath.Join(t.TempDir(), "none"), "")
	cardtest.Expect(t, err, pca.NoReader)
}

func TestASilentDaemonCanBeCancelled(t *testing.T) {
	listener := cardtest.Must(net.Listen("unix", filepath.Join(t.TempDir(), "s")))
	defer listener.Close()
	ctx, cancel := context.WithCancel(t.Context())
	accepted := make(chan net.Conn, 1)
	go func() {
		conn := cardtest.Must(listener.Accept())
		_, _ = conn.Read(make([]byte, 1))
		accepted <- conn
		cancel()
	}()
	if _, err := pcsc.Readers(ctx, listener.Addr().String()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	(<-accepted).Close()
}
