package eckid_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

func post(s *eckidtest.Server, soapAction string, message []byte) (int, string) {
	request := ok(http.NewRequest(http.MethodPost, s.URL, strings.NewReader(string(message))))
	request.Header.Set("SOAPAction", soapAction)
	response, err := (&http.Transport{TLSClientConfig: s.TLS(s.Supplier), DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(ok(io.ReadAll(response.Body)))
}

func header(operation eck.Operation) eck.Header {
	return eck.Header{Operation: operation, MessageID: "urn:test:1", School: eckidtest.School.OIN()}
}

func TestFaultsOnTheWire(t *testing.T) {
	s, _ := start(t, eckid.Config{})
	ping := (&eck.Request{Header: header(eck.Ping)}).Marshal("")
	for _, test := range []struct {
		soapAction string
		message    []byte
		want       eck.FaultName
	}{
		{`"` + eck.RetrieveChains.Action() + `"`, ping, eck.InvalidRequest},
		{`""`, ping[:len(ping)-30], eck.InvalidRequest},
		{`""`, append(ping, strings.Repeat(" ", eck.MaxMessage+1-len(ping))...), eck.InvalidRequest},
		{`""`, []byte(strings.Replace(string(ping), "0000000700099AA", "000000030009999", 1)), eck.NotAllowedCaller},
		{"", (&eck.Request{Header: header(eck.SubmitStampseudonymBatch), Items: []eck.Item{{Index: 7}, {Index: 7}}}).Marshal(""), eck.InvalidBatch},
		{"", (&eck.Request{Header: header(eck.ReplaceStampseudonym), Old: string(hpgn(1)), New: string(hpgn(2)), Effective: "soon"}).Marshal(""), eck.InvalidSubstitution},
	} {
		status, answer := post(s, test.soapAction, test.message)
		for _, want := range []string{"<faultactor>" + string(test.want) + "<", ">soap:Client<", "<detail></detail>", ">urn:test:1</wsa:RelatesTo>", "/addressing/soap/fault</wsa:Action>"} {
			if status != http.StatusInternalServerError || !strings.Contains(answer, want) {
				t.Errorf("HTTP %d without %s: %s", status, want, answer)
			}
		}
	}
}

func TestDateWithoutZoneIsDutch(t *testing.T) {
	s, c := start(t, eckid.Config{})
	dutch := s.Clock.Now().Add(day).In(ok(time.LoadLocation("Europe/Amsterdam")))
	noon := time.Date(dutch.Year(), dutch.Month(), dutch.Day(), 12, 0, 0, 0, dutch.Location())
	post(s, "", (&eck.Request{Header: header(eck.ReplaceStampseudonym), Old: string(hpgn(1)), New: string(hpgn(2)), Effective: noon.Format("2006-01-02T15:04:05")}).Marshal(""))
	s.Clock.Set(noon.Add(-time.Second))
	expect(t, "before noon", errOf(c.Stampseudonym(t.Context(), hpgn(1))), nil)
	s.Clock.Set(noon)
	expect(t, "at noon", errOf(c.Stampseudonym(t.Context(), hpgn(1))), client.ErrBlockedHPGN)
}

func TestStrangersAreThrottled(t *testing.T) {
	s, supplier := start(t, eckid.Config{})
	stranger := ok(client.NewClient(client.Config{URL: s.URL, School: "99AA", TLS: s.TLS()}))
	for range 100 {
		expect(t, "refused", errOf(stranger.Ping(t.Context())), client.ErrNotAllowedCaller)
	}
	if _, err := stranger.Ping(t.Context()); err == nil || !strings.Contains(err.Error(), "429") {
		t.Errorf("got %v, want HTTP 429", err)
	}
	expect(t, "the supplier", errOf(supplier.Ping(t.Context())), nil)
}
