package cli

import (
	"cmp"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

func eckidQualificationCommand() *cobra.Command {
	return atDesk("qualification OIN", "Report which test cases a supplier has exercised", cobra.ExactArgs(1), api.ActionRead,
		func(cmd *cobra.Command, args []string, desk *eckid.Service) error {
			report, err := desk.Qualification(cmd.Context(), eck.OIN(args[0]))
			if err != nil {
				return err
			}
			table, done := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0), 0
			fmt.Fprintln(table, "OPERATION\tFAULT\tEXERCISED\tCASE")
			for _, c := range report.Cases {
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.Operation, cmp.Or(c.Fault, "-"), timeOrDash(c.Exercised), c.Description)
				if !c.Exercised.IsZero() {
					done++
				}
			}
			verdict := "not passed yet"
			if report.Passed {
				verdict = "passed"
			} else if report.Environment == api.EckInSandbox {
				verdict = "practice only, since this is a sandbox"
			}
			fmt.Fprintf(table, "\n%s: %d of %d cases; %s\n", report.Supplier.Name, done, len(report.Cases), verdict)
			return table.Flush()
		})
}
