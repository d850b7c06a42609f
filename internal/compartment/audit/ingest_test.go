package audit

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// A backChannel serves a log that has the writer "files".
type backChannel struct {
	*site
	log    *Log
	server *httptest.Server
	files  *http.Client
}

func newBackChannel(t testing.TB) *backChannel {
	b := &backChannel{site: newSite(t)}
	b.log = b.open(Config{})
	mux := http.NewServeMux()
	b.log.BackRoutes(mux)
	b.server = httptest.NewUnstartedServer(mux)
	b.server.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	b.server.StartTLS()
	t.Cleanup(b.server.Close)
	b.files = b.client("files")
	return b
}

// client has a new certificate, which is registered unless writer is empty.
func (b *backChannel) client(writer string) *http.Client {
	c, err := pki.NewAuthority(pki.Subject{Name: "files", From: b.clock.Now(), Lifetime: 24 * time.Hour})
	b.must(err)
	if writer != "" {
		_, err = b.log.AddWriter(b.Context(), officer, writer, c.Certificate)
		b.must(err)
	}
	transport := b.server.Client().Transport.(*http.Transport).Clone()
	transport.TLSClientConfig.Certificates = []tls.Certificate{c.TLS()}
	return &http.Client{Transport: transport}
}

func (b *backChannel) post(client *http.Client, body string) (status int, answer string) {
	b.Helper()
	response, err := client.Post(b.server.URL+"/audit/v1/events", "application/json", strings.NewReader(body))
	b.must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	b.must(err)
	return response.StatusCode, string(text)
}

func (b *backChannel) accepted(client *http.Client, body string) (r receipt) {
	b.Helper()
	status, answer := b.post(client, body)
	if status != http.StatusOK {
		b.Fatal(status, answer)
	}
	b.must(json.Unmarshal([]byte(answer), &r))
	return r
}

func eventJSON(id, more string) string {
	return `{"id":"` + id + `","time":"2020-01-01T13:00:00.123+01:00","kind":"user-action","action":"read","outcome":"success"` + more + `}`
}

func batchJSON(events ...string) string { return `{"events":[` + strings.Join(events, ",") + `]}` }

func TestIngestKeepsTheWholeEvent(t *testing.T) {
	b := newBackChannel(t)
	r := b.accepted(b.files, batchJSON(eventJSON("1", `,"project":"P","actor":"u7","client":"Files/2","object":"file:1","content":"title",
		"origin":{"address":"2001:db8::7","host":"desk-4","os":"Debian","location":"Utrecht"},"query":"bsn:999990019","reason":"why",
		"export":{"what":"file 1","recipient":"the court"},"trace_id":"4bf92f3577b34da6a3ce929d0e0e4736","span_id":"00f067aa0ba902b7",
		"processing":{"activity":"urn:7"}`)))
	want := api.AuditEvent{
		ID: "files/1", Time: at("2020-01-01T12:00:00.123Z"), Kind: api.KindUserAction, Application: "app:files", Project: "P", Actor: "u7",
		Origin: api.Origin{Host: "desk-4", OS: "Debian", Location: "Utrecht"}, Client: "Files/2", Action: api.ActionRead, Object: "file:1",
		Content: "title", Query: "bsn:[bsn]", Export: api.Export{What: "file 1", Recipient: "the court"}, Outcome: api.Success, Reason: "why",
		TraceID: "4bf92f3577b34da6a3ce929d0e0e4736", SpanID: "00f067aa0ba902b7", Processing: api.Processing{Activity: "urn:7"},
	}
	got := b.newest(b.log, 1)[0]
	if got.AuditEvent != want || !got.HasAddress {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	if tree, err := checkpoint.Open(r.Checkpoint, b.log.keys.verifier); err != nil || tree.N != got.Sequence+1 {
		t.Errorf("the receipt covers %d records, and %v", tree.N, err)
	}
}

func TestIngestIsIdempotentPerWriter(t *testing.T) {
	b := newBackChannel(t)
	other := b.client("other")
	one, two := eventJSON("1", ""), eventJSON("2", `,"origin":{"address":"192.0.2.7"}`)
	for _, test := range []struct {
		client *http.Client
		body   string
		want   []receiptLine
	}{
		{b.files, batchJSON(one, one), []receiptLine{{"files/1", 2, false}, {"files/1", 2, true}}},
		{b.files, batchJSON(two, one), []receiptLine{{"files/2", 3, false}, {"files/1", 2, true}}},
		{other, batchJSON(one), []receiptLine{{"other/1", 4, false}}},
	} {
		if got := b.accepted(test.client, test.body).Records; !slices.Equal(got, test.want) {
			t.Errorf("got %v, want %v", got, test.want)
		}
	}
}

func TestIngestRefusesABatchWhole(t *testing.T) {
	b := newBackChannel(t)
	b.accepted(b.files, batchJSON(eventJSON("taken", "")))
	good := eventJSON("good", "")
	var unknown strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&unknown, `,"field%d":"999990019"`, i)
	}
	for _, test := range []struct {
		body   string
		status int
		want   string
	}{
		{batchJSON(good, eventJSON("taken", `,"actor":"x"`)), 409, "belongs to another event"},
		{batchJSON(good, eventJSON("good", `,"actor":"x"`)), 409, "belongs to another event"},
		{batchJSON(good, eventJSON("x", `,"application":"accounts"`)), 422, "events[1].application"},
		{batchJSON(good, eventJSON("x", `,"reason":"`+strings.Repeat("r", 1025)+`"`)), 422, "events[1]: invalid request: reason is longer"},
		{batchJSON(good, eventJSON("x", `,"origin":{"address":"here"}`)), 422, "address"},
		{batchJSON(good, eventJSON("x", unknown.String())), 422, "unexpected property"},
		{batchJSON(good, "{}"), 422, "required property"},
		{batchJSON(), 422, "length"},
		{batchJSON(slices.Repeat([]string{"{}"}, 1_000_000)...), 400, "at most 1000 events"},
		{batchJSON(good, "7"), 400, "list of objects"},
		{strings.Repeat("[", 100_000), 400, "depth"},
		{strings.Repeat(" ", maxBatchBytes) + "{}", 413, "too large"},
	} {
		status, answer := b.post(b.files, test.body)
		if status != test.status || !strings.Contains(answer, test.want) || strings.Contains(answer, "999990019") || len(answer) > 4000 {
			t.Errorf("got %d %.500s, want %d %q", status, answer, test.status, test.want)
		}
	}
	if last := b.newest(b.log, 1)[0]; last.ID != "files/taken" {
		t.Errorf("a refused batch left %s", last.ID)
	}
	b.must(b.log.home.Vault.Delete(checkpointFile))
	if status, answer := b.post(b.files, batchJSON(good)); status != http.StatusServiceUnavailable || strings.Contains(answer, b.root) {
		t.Errorf("a log that cannot write answers %d %s", status, answer)
	}
}

func TestIngestRefusesStrangers(t *testing.T) {
	b := newBackChannel(t)
	removed := b.client("removed")
	b.accepted(removed, batchJSON(eventJSON("1", "")))
	b.must(b.log.RemoveWriter(t.Context(), officer, "removed", ""))
	refuse := func(name string, client *http.Client) {
		if status, answer := b.post(client, batchJSON(eventJSON("2", ""))); status != http.StatusForbidden {
			t.Errorf("%s: got %d %s", name, status, answer)
		}
	}
	refuse("no certificate", b.server.Client())
	refuse("the same name on another certificate", b.client(""))
	for range 2 * refusalsAtOnce {
		refuse("removed", removed)
	}
	page, err := b.log.Search(t.Context(), api.AuditSearch{Reader: officer, Filter: api.AuditFilter{Kind: api.KindIncident}})
	if err != nil || len(page.Records) != refusalsAtOnce {
		t.Errorf("%d incidents and %v, want %d", len(page.Records), err, refusalsAtOnce)
	}
	b.clock.Advance(25 * time.Hour)
	refuse("expired", b.files)
}

func TestClockDrift(t *testing.T) {
	b := newBackChannel(t)
	for i, test := range []struct {
		wait, ahead time.Duration
		want        string
		recorded    bool
	}{
		{0, 5 * time.Second, "", false},
		{0, -time.Minute, "1m0s behind", true},
		{0, 6 * time.Second, "6s ahead", false},
		{time.Hour, 6 * time.Second, "6s ahead", true},
	} {
		b.clock.Advance(test.wait)
		r := b.accepted(b.files, `{"sent_at":"`+stamp(b.clock.Now().Add(test.ahead))+`","events":[`+eventJSON(fmt.Sprint(i), "")+`]}`)
		recorded := b.newest(b.log, 1)[0].Object == "clock:app:files"
		if (r.Warning == "") != (test.want == "") || !strings.Contains(r.Warning, test.want) || recorded != test.recorded {
			t.Errorf("%+v: warned %q, recorded %v", test, r.Warning, recorded)
		}
	}
	early := login("account:a")
	early.Time = b.clock.Now().Add(time.Minute)
	b.must(b.log.Record(t.Context(), early))
	if got := b.newest(b.log, 1)[0]; got.Object != "clock:accounts" {
		t.Errorf("a compartment's event from the future is followed by %+v", got)
	}
}

func TestOpenAPINamesEveryKindAndAction(t *testing.T) {
	b := newBackChannel(t)
	response, err := b.server.Client().Get(b.server.URL + "/audit/v1/openapi.json")
	b.must(err)
	defer response.Body.Close()
	description, err := io.ReadAll(response.Body)
	b.must(err)
	for _, values := range []any{kinds, actions, "mutualTLS", "/audit/v1/events"} {
		if want, _ := json.Marshal(values); !strings.Contains(string(description), string(want)) {
			t.Errorf("the description lacks %s", want)
		}
	}
}
