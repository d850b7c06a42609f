package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func eckidLimitsCommand() *cobra.Command {
	return group("limits", "See and lift exceeded limits, or switch a sandbox's",
		atDesk("list", "List the exceeded limits and the alerts, newest first", cobra.NoArgs, api.ActionRead, listExcesses),
		atDesk("lift LIMIT SUBJECT", "Start the count of a listed limit afresh", cobra.ExactArgs(2), api.ActionUpdate, liftLimit),
		rehearsalCommand("strict", "Give a sandbox the limits of production", true),
		rehearsalCommand("relaxed", "Let a sandbox take batches freely, as it does at first", false))
}

func listExcesses(cmd *cobra.Command, _ []string, desk *eckid.Service) error {
	excesses, err := desk.Excesses(cmd.Context(), struct{}{})
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "LIMIT\tSUBJECT\tBOARD\tTIMES\tLAST\tLIFTED\tNAME")
	for _, e := range excesses {
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\t%s\t%s\n", e.Limit, e.Subject, cmp.Or(e.Board, "-"), e.Times, timeOrDash(e.Last), timeOrDash(e.Lifted), e.Name)
	}
	return table.Flush()
}

func timeOrDash(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.Format(time.RFC3339)
}

func liftLimit(cmd *cobra.Command, args []string, desk *eckid.Service) error {
	err := desk.Lift(cmd.Context(), api.EckLift{Actor: scheme.Operator(), Limit: api.EckLimit(args[0]), Subject: strings.ToUpper(args[1])})
	if errors.Is(err, api.ErrNotFound) {
		return fmt.Errorf("%w: that limit is not exceeded; see 'sluier eckid limits list'", err)
	}
	return err
}

func rehearsalCommand(use, short string, strict bool) *cobra.Command {
	rehearsal := eckid.Rehearsal{Strict: strict}
	cmd := atDesk(use, short, cobra.NoArgs, api.ActionUpdate, func(cmd *cobra.Command, _ []string, desk *eckid.Service) error {
		return desk.Rehearse(cmd.Context(), rehearsal)
	})
	cmd.Flags().DurationVar(&rehearsal.Delay, "delay", 0, "answer NotFinishedException for this long after each submit")
	return cmd
}
