package audit

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
)

// A span is a line of the Logboek Dataverwerkingen. That log accounts to the
// person whose data was processed, and so names no user or workstation.
type span struct {
	TraceID      string     `json:"trace_id"`
	SpanID       string     `json:"span_id"`
	ParentSpanID string     `json:"parent_span_id,omitempty"`
	Name         api.Action `json:"name"`
	StartTime    int64      `json:"start_time"`
	EndTime      int64      `json:"end_time"`
	Status       string     `json:"status"`
	Resource     struct {
		Attributes struct {
			Service string `json:"service.name"`
		} `json:"attributes"`
	} `json:"resource"`
	Attributes spanAttributes `json:"attributes"`
}

type spanAttributes struct {
	Activity         string `json:"dpl.core.processing_activity_id"`
	Subject          string `json:"dpl.core.data_subject_id,omitempty"`
	SubjectType      string `json:"dpl.core.data_subject_id_type,omitempty"`
	ForeignSpanID    string `json:"dpl.core.foreign_operation.span_id,omitempty"`
	ForeignProcessor string `json:"dpl.core.foreign_operation.processor,omitempty"`
}

func (l *Log) encodeLDV(records []api.AuditRecord) ([]byte, error) {
	var file bytes.Buffer
	lines := json.NewEncoder(&file)
	for _, r := range records {
		if err := lines.Encode(l.span(r)); err != nil {
			return nil, err
		}
	}
	return file.Bytes(), nil
}

func (l *Log) span(r api.AuditRecord) span {
	// A record without a trace gets one that is the same in every export.
	derived, p := sha256.Sum256([]byte(r.Hash)), r.Processing
	s := span{
		TraceID:      cmp.Or(r.TraceID, hex.EncodeToString(derived[:16])),
		SpanID:       cmp.Or(r.SpanID, hex.EncodeToString(derived[16:24])),
		ParentSpanID: p.ParentSpanID,
		Name:         r.Action,
		StartTime:    r.Time.UnixMilli(),
		EndTime:      r.Time.UnixMilli(),
		Status:       spanStatus(r.AuditEvent),
		Attributes:   spanAttributes{ForeignSpanID: p.ForeignSpanID, ForeignProcessor: p.ForeignProcessor},
	}
	s.Resource.Attributes.Service = r.Application
	s.Attributes.Subject, s.Attributes.SubjectType = l.subject(r.AuditEvent)
	s.Attributes.Activity = cmp.Or(p.Activity,
		l.config.Activities[r.Application+"/"+string(r.Action)],
		l.config.Activities[r.Application],
		"urn:sluier:processing:"+url.PathEscape(r.Application))
	return s
}

// spanStatus keeps Error for internal failures: a correct refusal is Unset.
func spanStatus(e api.AuditEvent) string {
	switch {
	case e.Outcome == api.Success:
		return "Ok"
	case e.Kind == api.KindDisruption:
		return "Error"
	}
	return "Unset"
}

// subject returns whom the writer named, or else a pseudonym of the citizen's
// account that was acted on or that acted.
func (l *Log) subject(e api.AuditEvent) (id, kind string) {
	if e.Processing.Subject != "" {
		return e.Processing.Subject, e.Processing.SubjectType
	}
	for _, name := range []string{e.Object, e.Actor} {
		if strings.HasPrefix(name, "account:") {
			return hex.EncodeToString(l.subjects.Tag([]byte(name))), "account-pseudonym"
		}
	}
	return "", ""
}
