package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/bench"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
)

func decryptStream(ctx context.Context, ring *polymorph.KeyRing, in io.Reader, out io.Writer) error {
	return streamLines(ctx, text.NewReader(in), out, decryptLines(ring, "der"), func(int) {})
}

func benchCommand() *cobra.Command {
	var (
		asJSON  bool
		each    time.Duration
		profile string
		serve   bool
	)
	cmd := &cobra.Command{
		Use:   "bench [NAME]...",
		Short: "Measure how fast Sluier is on this machine",
		Long: `Measure how fast Sluier is on this machine, with keys made for the occasion.

For each kind of work it prints the processor time for one item, and the median
and 99th percentile of the time that one call takes. Give names from that list
to measure only those. Logins run on a scheme of their own in a temporary
folder, and count the server's processor time alone.`,
		RunE: func(cmd *cobra.Command, names []string) (err error) {
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			if serve {
				return bench.ServeLogins(ctx, cmd.InOrStdin(), cmd.OutOrStdout(), logger(cmd))
			}
			if each <= 0 || each > 10*time.Minute {
				return usagef("--time must be above zero and at most 10m")
			}
			program, err := os.Executable()
			if err != nil {
				return err
			}
			server := exec.Command(program, "bench", "--serve")
			server.Stderr = cmd.ErrOrStderr()
			logins := bench.NewLogins(server, profile)
			defer func() { err = errors.Join(err, logins.Close()) }()
			cases, err := benchCases(names, logins)
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Measuring for about %v.\n", each*time.Duration(len(cases)))
			report, err := bench.Run(ctx, bench.SystemClock(), each, cases)
			if err != nil {
				return err
			}
			if !asJSON {
				return report.WriteTable(cmd.OutOrStdout())
			}
			return printJSON(cmd.OutOrStdout(), report)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as JSON")
	cmd.Flags().DurationVar(&each, "time", 500*time.Millisecond, "how long to measure each kind of work")
	cmd.Flags().StringVar(&profile, "profile", "", "write a CPU profile of the login server to this `file`")
	cmd.Flags().BoolVar(&serve, "serve", false, "be the login server of another 'sluier bench'")
	cobra.CheckErr(cmd.Flags().MarkHidden("serve"))
	return cmd
}

// benchCases returns the cases with these names, or all if there are no names.
func benchCases(names []string, logins *bench.Logins) (chosen []bench.Case, _ error) {
	curve, err := bench.Curve()
	if err != nil {
		return nil, err
	}
	pseudonyms, err := bench.Pseudonyms(decryptStream)
	if err != nil {
		return nil, err
	}
	var known []string
	for _, c := range slices.Concat(curve, pseudonyms, logins.Cases()) {
		known = append(known, c.Name)
		if len(names) == 0 || slices.Contains(names, c.Name) {
			chosen = append(chosen, c)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, usagef("there is no measurement %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}
