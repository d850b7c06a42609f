package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/history/oldlog"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func historyImportCommand() *cobra.Command {
	var zone, level string
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Convert an old login log with BSNs to pseudonyms",
		Long: `Convert an old login log with BSNs to pseudonyms, and add it to history.

FILE is CSV or xlsx, or - for standard input. It has the columns bsn, time and
oin, and may have provider, level and means. No BSN is written to disk.

Bad rows are named by line and left out. To resume, or after mending rows, run
the command again: no login is added twice.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var im oldlog.Import
			if im.Zone, err = time.LoadLocation(zone); err != nil {
				return usagef("--zone %q is not a time zone such as Europe/Amsterdam or UTC", zone)
			}
			if err := im.Level.UnmarshalText([]byte(level)); err != nil {
				return usagef("--level: %w", err)
			}
			in := cmd.InOrStdin()
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				in = file
			}
			event := api.AuditEvent{Kind: api.KindFunctionalManagement, Action: api.ActionCreate, Object: "history"}
			return administer(cmd, event, func(s *scheme.Scheme, event *api.AuditEvent) error {
				im.Activation, im.History, im.Now = s.Activation, s.History, s.Now()
				counts, err := importOldLog(cmd, im, in)
				summary := fmt.Sprintf("added: %d, already there: %d, bad: %d", counts.Added, counts.Known, counts.Bad)
				event.Content += "; " + summary
				if err == nil || counts.Rows() > 0 {
					fmt.Fprintln(cmd.OutOrStdout(), summary)
				}
				return errors.Join(err, s.HistoryUpkeep().Seal(cmd.Context()))
			})
		},
	}
	cmd.Flags().StringVar(&zone, "zone", "Europe/Amsterdam", "the time `zone` of times that name none")
	cmd.Flags().StringVar(&level, "level", "", "the `level` of logins that name none")
	return cmd
}

func importOldLog(cmd *cobra.Command, im oldlog.Import, in io.Reader) (oldlog.Counts, error) {
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	notes := cmd.ErrOrStderr()
	// A bar that cannot be drawn is no reason to stop the work.
	bar := progressbar.NewOptions64(-1,
		progressbar.OptionSetWriter(notes), progressbar.OptionSetVisibility(onTerminal(notes)),
		progressbar.OptionSetDescription("importing"), progressbar.OptionSetItsString("rows"),
		progressbar.OptionShowCount(), progressbar.OptionShowIts(), progressbar.OptionShowTotalBytes(false),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
	im.Bad = func(line int, problem error) {
		if onTerminal(notes) {
			_ = bar.Clear()
		}
		fmt.Fprintf(notes, "line %d: %v\n", line, problem)
	}
	const rowsPerNote = 100_000
	noted := int64(0)
	im.Progress = func(c oldlog.Counts) {
		if _ = bar.Set64(c.Rows()); !onTerminal(notes) && c.Rows() >= noted+rowsPerNote {
			noted = c.Rows()
			fmt.Fprintf(notes, "rows so far: %d\n", noted)
		}
	}
	counts, err := im.Run(ctx, in)
	_ = bar.Finish()
	switch {
	case errors.Is(err, context.Canceled):
		err = errors.New("interrupted: run the same command to resume")
	case err == nil && counts.Bad > 0:
		err = errors.New("the bad rows were left out: mend them and import the file again")
	}
	return counts, err
}
