package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/bench"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
)

func init() { commands = append(commands, benchCommand) }

// benchSuites make the cases, in the order of the report.
var benchSuites = []func() ([]bench.Case, error){
	bench.Curve,
	func() ([]bench.Case, error) { return bench.Pseudonyms(decryptStream) },
}

func decryptStream(ctx context.Context, ring *polymorph.KeyRing, in io.Reader, out io.Writer) error {
	return streamLines(ctx, text.NewReader(in), out, decryptLines(ring, "der"), func(int) {})
}

func benchCommand() *cobra.Command {
	var (
		asJSON bool
		each   time.Duration
	)
	cmd := &cobra.Command{
		Use:   "bench [NAME]...",
		Short: "Measure how fast Sluier is on this machine",
		Long: `Measure how fast Sluier is on this machine, with keys made for the occasion.

For each kind of work it prints the processor time for one item, and the median
and 99th percentile of the time that one call takes. Give names from that list
to measure only those.`,
		RunE: func(cmd *cobra.Command, names []string) error {
			if each <= 0 || each > 10*time.Minute {
				return usagef("--time must be above zero and at most 10m")
			}
			cases, err := benchCases(names)
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Measuring for about %v.\n", each*time.Duration(len(cases)))
			report, err := bench.Run(cmd.Context(), bench.SystemClock(), each, cases)
			if err != nil {
				return err
			}
			if !asJSON {
				return report.WriteTable(cmd.OutOrStdout())
			}
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			return encoder.Encode(report)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as JSON")
	cmd.Flags().DurationVar(&each, "time", 500*time.Millisecond, "how long to measure each kind of work")
	return cmd
}

// benchCases returns the cases with these names, or all if there are no names.
func benchCases(names []string) (chosen []bench.Case, _ error) {
	var known []string
	for _, suite := range benchSuites {
		cases, err := suite()
		if err != nil {
			return nil, err
		}
		for _, c := range cases {
			known = append(known, c.Name)
			if len(names) == 0 || slices.Contains(names, c.Name) {
				chosen = append(chosen, c)
			}
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, usagef("there is no measurement %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}
