package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/checkup"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor --dir D [--only COMPARTMENT,...]",
		Short: "Check a scheme's settings, certificates, files, clocks and connections",
		Long: `Check what 'sluier serve' with the same flags depends on, and say what to do about
each problem. Run it as the same user, whether the scheme is up or not. It
contacts only what the settings name. A failure gives exit status 1; a warning
does not.`,
		Args: cobra.NoArgs,
	}
	only := onlyFlag(cmd, "check only these `compartments`, and their connections to the others")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		config := scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)}
		if config.Only, err = only(); err != nil {
			return err
		}
		counts := printReports(cmd.OutOrStdout(), scheme.Examine(cmd.Context(), config))
		summary := fmt.Sprintf("%d ok, %d to look at, %d failed", counts[checkup.OK], counts[checkup.Warning], counts[checkup.Failure])
		if counts[checkup.Failure] > 0 {
			return fmt.Errorf("%s: see the lines marked %s", summary, checkup.Failure)
		}
		fmt.Fprintln(cmd.ErrOrStderr(), summary)
		return nil
	}
	return requiredDirFlag(cmd)
}

func printReports(out io.Writer, reports []scheme.Report) map[checkup.Verdict]int {
	const indent = "\n         "
	counts := map[checkup.Verdict]int{}
	for _, report := range reports {
		for _, f := range report.Findings {
			counts[f.Verdict]++
			text := f.Text
			if f.Advice != "" {
				text += "\n-> " + f.Advice
			}
			fmt.Fprintf(out, "%-8s %s: %s\n", f.Verdict, report.About, strings.ReplaceAll(text, "\n", indent))
		}
	}
	return counts
}
