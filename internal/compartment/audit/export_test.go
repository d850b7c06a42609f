package audit

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
)

func (s *site) export(l *Log, format api.AuditFormat, filter api.AuditFilter) (file []byte) {
	export := api.AuditExport{Reader: officer, Filter: filter, Format: format, Recipient: "Internal audit"}
	for more := true; more; more = export.After != "" {
		part, err := l.Export(s.Context(), export)
		s.must(err)
		file, export.After = append(file, part.Data...), part.Next
	}
	return file
}

func TestCSVPartsMakeOneSafeFile(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	s.fill(l, maxPage)
	s.must(l.Record(t.Context(), login("=SUM(A1);\n\"x\"")))
	file := s.export(l, api.FormatCSV, api.AuditFilter{Action: api.ActionLogin})
	reader := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(file, []byte("\ufeff"))))
	reader.Comma = ';'
	rows, err := reader.ReadAll()
	s.must(err)
	if last := rows[len(rows)-1]; len(rows) != 1002 || rows[0][6] != "actor" || last[0] != "1000" || last[6] != "'=SUM(A1);\n\"x\"" {
		t.Errorf("%d rows, from %q to %q", len(rows), rows[0], last)
	}
	logged := s.newest(l, 2)
	if logged[0].Export != (api.Export{What: "audit records as csv: 1", Recipient: "Internal audit"}) || logged[1].Query != "action=login" {
		t.Errorf("logged as %+v", logged)
	}
	for _, export := range []api.AuditExport{{Format: api.FormatCSV}, {Format: "pdf", Recipient: "someone"}} {
		export.Reader = officer
		if _, err := l.Export(t.Context(), export); !errors.Is(err, api.ErrInvalid) || s.newest(l, 1)[0].Outcome != api.Failure {
			t.Errorf("%+v: got %v", export, err)
		}
	}
}

func TestLDVLine(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	s.must(l.Record(t.Context(), api.AuditEvent{
		Time: at("2026-01-01T00:00:00.123Z"), Kind: api.KindUserAction, Application: "permits", Action: api.ActionRead, Outcome: api.Success,
		Actor: "staff:1", Origin: api.Origin{Host: "desk-4"}, TraceID: "4bf92f3577b34da6a3ce929d0e0e4736", SpanID: "00f067aa0ba902b7",
		Processing: api.Processing{
			Activity: "https://register.example/7", Subject: "c2VhbGVk", SubjectType: "BSN", ParentSpanID: "00f067aa0ba902b6",
			ForeignSpanID: "00f067aa0ba902b5", ForeignProcessor: "https://town.example",
		},
	}))
	want := `{"trace_id":"4bf92f3577b34da6a3ce929d0e0e4736","span_id":"00f067aa0ba902b7","parent_span_id":"00f067aa0ba902b6",` +
		`"name":"read","start_time":1767225600123,"end_time":1767225600123,"status":"Ok","resource":{"attributes":{"service.name":"permits"}},` +
		`"attributes":{"dpl.core.processing_activity_id":"https://register.example/7","dpl.core.data_subject_id":"c2VhbGVk",` +
		`"dpl.core.data_subject_id_type":"BSN","dpl.core.foreign_operation.span_id":"00f067aa0ba902b5",` +
		`"dpl.core.foreign_operation.processor":"https://town.example"}}` + "\n"
	if got := string(s.export(l, api.FormatLDV, api.AuditFilter{})); got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestLDVFillsInWhatAnEventLacks(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{Activities: map[string]string{"accounts/login": "urn:login", "accounts": "urn:accounts"}})
	subjects, traces := map[string]bool{}, map[string]bool{}
	for _, test := range []struct {
		application      string
		action           api.Action
		kind             api.EventKind
		activity, status string
	}{
		{"accounts", api.ActionLogin, api.KindIncident, "urn:login", "Unset"},
		{"accounts", api.ActionUpdate, api.KindDisruption, "urn:accounts", "Error"},
		{"portal", api.ActionDelete, api.KindUserAction, "urn:sluier:processing:portal", "Unset"},
	} {
		s.must(l.Record(t.Context(), api.AuditEvent{Application: test.application, Action: test.action, Kind: test.kind, Actor: "account:a", Outcome: api.Failure}))
		line := s.export(l, api.FormatLDV, api.AuditFilter{Action: test.action})
		var got span
		s.must(json.Unmarshal(line, &got))
		ids := regexp.MustCompile(`^[0-9a-f]{32} [0-9a-f]{16}$`)
		if got.Status != test.status || got.Attributes.Activity != test.activity || !ids.MatchString(got.TraceID+" "+got.SpanID) || strings.Contains(string(line), "account:a") {
			t.Errorf("%+v: got %s", test, line)
		}
		subjects[got.Attributes.Subject], traces[got.TraceID] = true, true
	}
	if len(subjects) != 1 || subjects[""] || len(traces) != 3 {
		t.Errorf("subjects %v and traces %v, want one and three", subjects, traces)
	}
}
