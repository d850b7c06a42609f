package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
)

func auditReviewCommand() *cobra.Command {
	var signOff api.AuditSignOff
	cmd := &cobra.Command{
		Use:   "review --dir D [--sign-off N --findings TEXT]",
		Short: "Show when the periodic review is due, or sign it off; fails when it is overdue",
	}
	cmd.Flags().Int64Var(&signOff.Size, "sign-off", 0, "state that you have reviewed the first `N` records")
	cmd.Flags().StringVar(&signOff.Findings, "findings", "", "what the review found")
	cmd.MarkFlagsRequiredTogether("sign-off", "findings")
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		signOff.Reader = auditOperator()
		if cmd.Flags().Changed("sign-off") {
			review, err := log.SignOff(cmd.Context(), signOff)
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "Signed off in record", review.ID)
			}
			return err
		}
		state, err := log.Reviews(cmd.Context(), signOff.Reader)
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "records: %d\nreviewed: %d\ndue: %s\n", state.Size, state.Reviewed, state.Due.Format(time.DateOnly))
		for _, r := range state.Past {
			fmt.Fprintf(cmd.OutOrStdout(), "%s %s reviewed %d to %d: %s\n", r.Time.Format(time.DateOnly), auditCell(r.Reviewer), r.From, r.Size-1, auditCell(r.Findings))
		}
		if state.Overdue {
			return fmt.Errorf("the review is overdue: read the records, then sign off with --sign-off %d", state.Size)
		}
		return nil
	})
}
