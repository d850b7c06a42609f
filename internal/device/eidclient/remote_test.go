package eidclient_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

func TestDial(t *testing.T) {
	for link, good := range map[string]bool{
		"https://eid.example/eid/read/A":    true,
		"http://127.0.0.1:1/eid/read/A":     true,
		"http://[::1]:1/eid/read/A":         true,
		"http://eid.example/eid/read/A":     false,
		"http://127.0.0.1.test/eid/read/A":  false,
		"file://127.0.0.1/eid/read/A":       false,
		"https://eid.example/?a=/eid/read/": false,
	} {
		if _, err := eidclient.Dial(link, nil); (err == nil) != good {
			t.Errorf("%s: %v", link, err)
		}
	}
}

func TestAServersOddAnswers(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		body   string
		reason pca.Reason
	}{
		"a receipt elsewhere": {200, `{"url":"https://elsewhere.example/"}`, pca.BadMessage},
		"no JSON":             {200, `<html>`, pca.ServerFault},
		"too much":            {200, `{"url":"` + strings.Repeat("a", terminal.MaxMessage) + `"}`, pca.ServerFault},
		"an unknown reason":   {422, `{"reason":"bored"}`, pca.ServerFault},
		"terminal escapes":    {422, `{"reason":"no-right","detail":"\u001b[2J"}`, pca.NoRight},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		remote := cardtest.Must(eidclient.Dial(server.URL+terminal.LinkPath+"A", nil))
		err := remote.Data(t.Context(), terminal.Responses{})
		if server.Close(); pca.ReasonOf(err) != c.reason || strings.Contains(err.Error(), "\x1b") || remote.Receipt() != "" {
			t.Errorf("%s: %q", name, err)
		}
	}
}

func TestEnsureOwnPIN(t *testing.T) {
	s := cardtest.New(t)
	for _, c := range []struct {
		activated           bool
		current, own, after pca.PIN
		reason              pca.Reason
	}{
		{false, cardtest.PIN, "24680", "24680", ""},
		{false, cardtest.PIN, cardtest.PIN, "", pca.SamePIN},
		{true, cardtest.PIN, "24680", cardtest.PIN, ""},
		{true, cardtest.PIN, cardtest.PIN, cardtest.PIN, ""},
		{true, "00000", "00000", "", pca.WrongPIN},
	} {
		d := s.Describe(pca.Licence)
		d.OwnPIN = c.activated
		client := eidclient.Client{Card: cardtest.Card(d)}
		pin, err := client.EnsureOwnPIN(t.Context(), c.current, c.own)
		if cardtest.Expect(t, err, c.reason); err == nil {
			if err := client.ChangePIN(t.Context(), pin, pin); err != nil || pin != c.after {
				t.Errorf("the card does not have PIN %s: %v", string(c.after), err)
			}
		}
	}
}
