package audit

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

const (
	maxContent   = 8192
	maxRecipient = 512
)

var (
	kinds = []api.EventKind{
		api.KindTechnicalManagement, api.KindFunctionalManagement, api.KindSecurityManagement,
		api.KindIncident, api.KindDisruption, api.KindUserAction, api.KindTransaction,
	}
	actions = []api.Action{
		api.ActionCreate, api.ActionRead, api.ActionUpdate, api.ActionDelete,
		api.ActionSearch, api.ActionLogin, api.ActionLogout,
	}
	outcomes = []api.Outcome{api.Success, api.Failure}
)

// A field is one text of an event, with its limit in bytes.
type field struct {
	name  string
	value *string
	limit int
	// A description may come from a visitor, who must not be able to make its
	// record fail, so it is cut. A name would lose its meaning, and is refused.
	description bool
}

func (f field) tooLong() error {
	return invalidf("%s is longer than its limit of %d bytes", f.name, f.limit)
}

func fields(e *api.AuditEvent) []field {
	return []field{
		{"id", &e.ID, 200, false},
		{"application", &e.Application, 48, false},
		{"project", &e.Project, 256, false},
		{"actor", &e.Actor, 256, false},
		{"object", &e.Object, 1024, false},
		{"export.recipient", &e.Export.Recipient, maxRecipient, false},
		{"processing.activity", &e.Processing.Activity, 512, false},
		{"processing.subject", &e.Processing.Subject, 2048, false},
		{"processing.subject_type", &e.Processing.SubjectType, 64, false},
		{"processing.foreign_processor", &e.Processing.ForeignProcessor, 512, false},
		{"origin.host", &e.Origin.Host, 256, true},
		{"origin.os", &e.Origin.OS, 256, true},
		{"origin.location", &e.Origin.Location, 256, true},
		{"client", &e.Client, 512, true},
		{"content", &e.Content, maxContent, true},
		{"query", &e.Query, 8192, true},
		{"export.what", &e.Export.What, 1024, true},
		{"reason", &e.Reason, 1024, true},
	}
}

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", api.ErrInvalid, fmt.Sprintf(format, args...))
}

// admit returns the event as the log may keep it, or says why it cannot.
func admit(e api.AuditEvent) (api.AuditEvent, error) {
	if err := checkForm(e); err != nil {
		return e, err
	}
	for _, f := range fields(&e) {
		text := storable(*f.value)
		switch f.value {
		case &e.ID: // masking would merge ids
		case &e.Query:
			text = maskTyped(text)
		default:
			text = maskBSNs(text)
		}
		if len(text) > f.limit && !f.description {
			return e, f.tooLong()
		}
		*f.value = shorten(text, f.limit)
	}
	e.Time = e.Time.UTC().Truncate(time.Millisecond)
	return e, nil
}

func checkForm(e api.AuditEvent) error {
	switch {
	case e.Application == "":
		return invalidf("an event needs an application")
	case !slices.Contains(kinds, e.Kind):
		return invalidf("kind must be one of %v", kinds)
	case !slices.Contains(actions, e.Action):
		return invalidf("action must be one of %v", actions)
	case !slices.Contains(outcomes, e.Outcome):
		return invalidf("outcome must be one of %v", outcomes)
	case !e.Time.IsZero() && (e.Time.Year() < 1971 || e.Time.Year() > 9998):
		return invalidf("time must lie in the years 1971 to 9998; check the writer's clock")
	case (e.Export.What == "") != (e.Export.Recipient == ""):
		return invalidf("an export needs both what was exported and its recipient")
	case !isHex(e.TraceID, 32):
		return invalidf("trace_id must be 32 lower-case hexadecimal digits")
	case !isHex(e.SpanID, 16) || !isHex(e.Processing.ParentSpanID, 16) || !isHex(e.Processing.ForeignSpanID, 16):
		return invalidf("a span id must be 16 lower-case hexadecimal digits")
	}
	return nil
}

// storable replaces what JSON or PostgreSQL's text cannot hold.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

// isHex allows an absent value.
func isHex(s string, length int) bool {
	return s == "" || len(s) == length && strings.Trim(s, "0123456789abcdef") == ""
}

// shorten cuts text to limit bytes, and shows that it did.
func shorten(text string, limit int) string {
	const ellipsis = "…"
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len(ellipsis)], "") + ellipsis
}
