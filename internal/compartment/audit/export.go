package audit

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/tables"
)

// Export implements [api.AuditReader].
func (l *Log) Export(ctx context.Context, export api.AuditExport) (api.AuditPart, error) {
	part, err := l.part(ctx, export)
	event := deed(export.Reader, api.ActionRead, logObject)
	event.Query = terms(export.Filter, term{"after", string(export.After)})
	event.Export = api.Export{What: fmt.Sprintf("audit records as %s: %d", export.Format, part.Records), Recipient: export.Recipient}
	return logged(l, event, part, err)
}

func (l *Log) part(ctx context.Context, export api.AuditExport) (part api.AuditPart, err error) {
	if strings.TrimSpace(export.Recipient) == "" || len(export.Recipient) > maxRecipient {
		return part, invalidf("name the export's recipient, in at most %d bytes", maxRecipient)
	}
	page, err := l.page(ctx, api.AuditSearch{Filter: export.Filter, After: export.After, Limit: maxPage})
	if err != nil {
		return part, err
	}
	switch export.Format {
	case api.FormatCSV:
		part.Data, err = encodeCSV(page.Records, export.After == "")
	case api.FormatLDV:
		part.Data, err = l.encodeLDV(page.Records)
	default:
		return part, invalidf("an export's format is %s or %s", api.FormatCSV, api.FormatLDV)
	}
	part.Records, part.Next = len(page.Records), page.Next
	return part, err
}

func cells(r api.AuditRecord) []term {
	return []term{
		{"sequence", strconv.FormatInt(r.Sequence, 10)}, {"id", r.ID}, {"time", stamp(r.Time)},
		{"kind", string(r.Kind)}, {"application", r.Application}, {"project", r.Project}, {"actor", r.Actor},
		{"action", string(r.Action)}, {"object", r.Object}, {"outcome", string(r.Outcome)}, {"reason", r.Reason},
		{"content", r.Content}, {"query", r.Query}, {"exported", r.Export.What}, {"recipient", r.Export.Recipient},
		{"host", r.Origin.Host}, {"os", r.Origin.OS}, {"location", r.Origin.Location}, {"client", r.Client},
		{"trace_id", r.TraceID}, {"span_id", r.SpanID}, {"received", stamp(r.Received)}, {"hash", r.Hash},
	}
}

func encodeCSV(records []api.AuditRecord, first bool) ([]byte, error) {
	var file bytes.Buffer
	w := tables.NewWriter(&file)
	var row []string
	for _, cell := range cells(api.AuditRecord{}) {
		row = append(row, cell.column)
	}
	if err := w.Write(row...); err != nil {
		return nil, err
	}
	if err := w.Flush(); err != nil {
		return nil, err
	}
	if !first {
		file.Reset() // a file has one byte order mark and one header
	}
	for _, r := range records {
		for i, cell := range cells(r) {
			row[i] = cell.value
		}
		if err := w.Write(row...); err != nil {
			return nil, err
		}
	}
	err := w.Flush()
	return file.Bytes(), err
}
