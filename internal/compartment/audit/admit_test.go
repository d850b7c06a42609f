package audit

import (
	"bytes"
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
)

func TestAdmitRefuses(t *testing.T) {
	l := newSite(t).open(Config{})
	for want, change := range map[string]func(*api.AuditEvent){
		"needs an application": func(e *api.AuditEvent) { e.Application = "" },
		"kind must":            func(e *api.AuditEvent) { e.Kind = "" },
		"action must":          func(e *api.AuditEvent) { e.Action = "peek" },
		"outcome must":         func(e *api.AuditEvent) { e.Outcome = "" },
		"writer's clock":       func(e *api.AuditEvent) { e.Time = time.Unix(0, 0) },
		"its recipient":        func(e *api.AuditEvent) { e.Export.What = "a list" },
		"trace_id must":        func(e *api.AuditEvent) { e.TraceID = "a" + strings.Repeat("G", 30) + "a" },
		"span id must":         func(e *api.AuditEvent) { e.SpanID = "ab" },
		"actor is longer":      func(e *api.AuditEvent) { e.Actor = strings.Repeat("a", 257) },
		"the log's own":        func(e *api.AuditEvent) { e.Object = retentionObject },
	} {
		event := login("account:a")
		change(&event)
		if err := l.Record(t.Context(), event); !errors.Is(err, api.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMask(t *testing.T) {
	const same = "="
	for _, test := range []struct{ text, anywhere, typed string }{
		{"999990019", "[bsn]", "[bsn]"},
		{"bsn=999990019&x", "bsn=[bsn]&x", "bsn=[bsn]&x"},
		{"BSN999990019,999990019", "BSN[bsn],[bsn]", "BSN[bsn],[bsn]"},
		{"9999.90.019 or 999 990 019", "[bsn] or [bsn]", "[bsn] or [bsn]"},
		{"q=Jan%20999990019", "q=Jan%20[bsn]", "q=Jan%20[bsn]"},
		{"999990018", same, "[bsn]"},
		{"12345672", same, "[bsn]"},
		{"2026-03-31 0612345678 12345678", same, same},
		{"12345672-0000-7000-8000-a999990019bc", same, same},
		{"ab999990019cdef012", same, same},
	} {
		for want, got := range map[*string]string{&test.anywhere: maskBSNs(test.text), &test.typed: maskTyped(test.text)} {
			if *want == same {
				*want = test.text
			}
			if got != *want {
				t.Errorf("%q became %q, want %q", test.text, got, *want)
			}
		}
	}
}

func TestTheStoreHoldsNoAddressOrBSN(t *testing.T) {
	s := newSQLiteSite(t)
	l := s.open(Config{})
	event := login("account:findable")
	event.Query, event.Object, event.Reason = "999990019", "person:999990019", "999990019 is unknown"
	hungUp, cancel := context.WithCancel(t.Context())
	cancel()
	s.must(l.Record(hungUp, event))
	s.must(l.home.Close())
	file, err := os.ReadFile(s.path("audit.db"))
	s.must(err)
	for text, want := range map[string]bool{"account:findable": true, "999990019": false, "192.0.2.71": false, "\xc0\x00\x02\x47": false} {
		if bytes.Contains(file, []byte(text)) != want {
			t.Errorf("the store holds %q: %v", text, !want)
		}
	}
}

// Whatever a visitor sends, the event is recorded, readable and fit to forward.
func FuzzDescriptions(f *testing.F) {
	f.Add("\x00\xff<", uint16(9000))
	f.Add("é999990019 ", uint16(1000))
	f.Fuzz(func(t *testing.T, text string, times uint16) {
		event := login("account:a")
		for _, field := range fields(&event) {
			if field.description {
				*field.value = strings.Repeat(text, min(int(times), 20_000/(len(text)+1)))
			}
		}
		if event.Export.What != "" {
			event.Export.Recipient = "someone"
		}
		event, err := admit(event)
		if err != nil {
			t.Fatal(err)
		}
		for _, field := range fields(&event) {
			if v := *field.value; len(v) > field.limit || !utf8.ValidString(v) || strings.Contains(v, "\x00") {
				t.Errorf("%s is %q", field.name, v)
			}
		}
		if m, err := recordMessage(api.AuditRecord{AuditEvent: event}, "host"); err != nil || len(m.Text) > maxDocument {
			t.Errorf("a message of %d bytes, and %v", len(m.Text), err)
		}
	})
}

func TestOpenRefusesBadSettings(t *testing.T) {
	for want, config := range map[string]Config{
		"space or a plus":      {Origin: "my log"},
		"like Europe/":         {TimeZone: "Holland"},
		"cannot be negative":   {MaxDrift: -1},
		"host:port":            {SIEM: SIEM{Address: "localhost"}},
		"both cert_file":       {SIEM: SIEM{Address: "localhost:6514", KeyFile: "key.pem"}},
		"holds no certificate": {SIEM: SIEM{Address: "localhost:6514", CAFile: "audit.go"}},
	} {
		if _, err := Open(t.Context(), newSite(t).home(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
