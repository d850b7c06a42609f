package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func registryExportCommand() *cobra.Command {
	var again int64
	cmd := &cobra.Command{
		Use:   "export FOLDER",
		Short: "Write the waiting letters as PDFs for the printer",
		Long: `Write the waiting letters as PDFs for the printer.

Each batch of up to 1000 letters becomes a folder in FOLDER, with an index.csv.
The PDFs hold secret codes: delete them once they are printed.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			return administer(cmd, registryEvent(api.ActionUpdate, "letters"), func(s *scheme.Scheme, event *api.AuditEvent) error {
				letters := 0
				report := func(batch registry.Batch, err error) error {
					if err != nil {
						return err
					}
					letters += batch.Letters
					event.Export = api.Export{What: fmt.Sprintf("%d letters, up to batch %d", letters, batch.Number), Recipient: "printer"}
					_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\t%d\n", batch.Folder, batch.Letters)
					return err
				}
				if cmd.Flags().Changed("again") {
					return report(s.Registry.Export(ctx, again, args[0]))
				}
				var err error
				for err == nil {
					err = report(s.Registry.ExportNext(ctx, args[0]))
				}
				if !errors.Is(err, api.ErrNotFound) {
					return err
				}
				if letters == 0 {
					fmt.Fprintln(cmd.ErrOrStderr(), "No letters are waiting.")
				}
				return nil
			})
		},
	}
	cmd.Flags().Int64Var(&again, "again", 0, "write the batch of this `number` once more, instead of the waiting letters")
	return cmd
}
