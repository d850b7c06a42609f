package cli

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
)

const auditPage = 1000

func auditFilterFlags(cmd *cobra.Command, f *api.AuditFilter) {
	flags := cmd.Flags()
	flags.StringVar(&f.ID, "id", "", "the record with this id")
	flags.StringVar(&f.Project, "project", "", "records of this case or project")
	flags.StringVar(&f.Actor, "actor", "", "records of this user")
	flags.StringVar(&f.Object, "object", "", "records about this object")
	flags.StringVar((*string)(&f.Action), "action", "", "create, read, update, delete, search, login or logout")
	flags.StringVar((*string)(&f.Kind), "kind", "", "records of this kind, such as security-incident")
	flags.StringVar((*string)(&f.Outcome), "outcome", "", "success or failure")
	flags.StringVar(&f.Day, "day", "", "records of this Dutch day, like 2026-03-31")
	for _, bound := range []struct {
		name string
		time *time.Time
	}{{"from", &f.From}, {"before", &f.Before}} {
		flags.Func(bound.name, "records "+bound.name+" this `time`: 2026-03-31T14:00:00+02:00, or 2026-03-31 for midnight UTC", func(text string) (err error) {
			if *bound.time, err = time.Parse(time.RFC3339, text); err != nil {
				*bound.time, err = time.Parse(time.DateOnly, text)
			}
			if err != nil {
				return errors.New("write it like 2026-03-31T14:00:00+02:00 or 2026-03-31")
			}
			return nil
		})
	}
}

func auditSearchCommand() *cobra.Command {
	search := api.AuditSearch{}
	cmd := &cobra.Command{
		Use:     "search --dir D [filters]",
		Short:   "List the records that match, oldest first; the search is logged",
		Example: "  sluier audit search --dir D --actor staff:17 --day 2026-03-31\n  sluier audit search --dir D --object file:4 --json",
	}
	auditFilterFlags(cmd, &search.Filter)
	cmd.Flags().BoolVar(&search.NewestFirst, "newest", false, "list the newest first")
	limit := cmd.Flags().Uint("limit", 100, "list at most so many; 0 for all")
	asJSON := cmd.Flags().Bool("json", false, "print whole records, one JSON object to a line")
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		search.Reader = auditOperator()
		left := *limit
		if left == 0 {
			left = math.MaxUint
		}
		for left > 0 {
			search.Limit = int(min(left, auditPage))
			page, err := log.Search(cmd.Context(), search)
			switch {
			case err != nil:
			case len(page.Records) == 0:
				fmt.Fprintln(cmd.ErrOrStderr(), "No record matches.")
			case *asJSON:
				err = printAuditJSON(cmd.OutOrStdout(), page.Records)
			default:
				err = printAuditTable(cmd.OutOrStdout(), page.Records, search.After == "")
			}
			if err != nil || page.Next == "" {
				return err
			}
			search.After, left = page.Next, left-uint(len(page.Records))
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "More records match: raise --limit, or set it to 0 for all.")
		return nil
	})
}

func printAuditJSON(out io.Writer, records []api.AuditRecord) error {
	buffered := bufio.NewWriter(out)
	lines := json.NewEncoder(buffered)
	for _, r := range records {
		if err := lines.Encode(r); err != nil {
			return err
		}
	}
	return buffered.Flush()
}

func printAuditTable(out io.Writer, records []api.AuditRecord, header bool) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if header {
		fmt.Fprintln(table, "TIME\tAPPLICATION\tACTOR\tACTION\tOBJECT\tOUTCOME\tID")
	}
	for _, r := range records {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", r.Time.Format(time.RFC3339), auditCell(r.Application),
			auditCell(r.Actor), r.Action, auditCell(r.Object), r.Outcome, auditCell(r.ID))
	}
	return table.Flush()
}

func auditExportCommand() *cobra.Command {
	export := api.AuditExport{}
	cmd := &cobra.Command{
		Use:     "export --dir D --recipient WHO [--format csv|ldv] [filters]",
		Short:   "Print the records that match as a file; the export and its recipient are logged",
		Example: "  sluier audit export --dir D --project case-12 --recipient 'Internal audit' > case-12.csv",
	}
	auditFilterFlags(cmd, &export.Filter)
	cmd.Flags().StringVar(&export.Recipient, "recipient", "", "who gets the file")
	cmd.Flags().StringVar((*string)(&export.Format), "format", string(api.FormatCSV), "csv, or ldv for the Logboek Dataverwerkingen")
	cobra.CheckErr(cmd.MarkFlagRequired("recipient"))
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		export.Reader = auditOperator()
		for records := 0; ; {
			part, err := log.Export(cmd.Context(), export)
			if err != nil {
				return err
			}
			if _, err := cmd.OutOrStdout().Write(part.Data); err != nil {
				return err
			}
			records += part.Records
			if export.After = part.Next; export.After == "" {
				fmt.Fprintln(cmd.ErrOrStderr(), "Records exported:", records)
				return nil
			}
		}
	})
}
