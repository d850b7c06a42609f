package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func registryImportCommand() *cobra.Command {
	var in registry.Import
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Add and update persons from a CSV or xlsx file",
		Long: `Add and update persons from a CSV or xlsx file, or with - from standard input.

Columns are found by their name, in English or Dutch:

  BSN                                    burgerservicenummer
  name, or given names, prefix, surname  naam, of voornamen, voorvoegsel, achternaam
  birth date                             geboortedatum (00 for an unknown day or month)
  street, house number, postcode, town   straat, huisnummer, postcode, woonplaats
  house letter, addition                 huisletter, toevoeging
  deceased                               overleden, overlijdensdatum
  under investigation                    in onderzoek
  opt-out                                afgemeld

Someone new needs a name, a birth date and an address. Of someone known, what
the file has no column for stays as it is. If one row is bad, nothing changes.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if in.File = cmd.InOrStdin(); args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				in.File = file
			}
			return administer(cmd, registryEvent(api.ActionUpdate, "persons"), func(s *scheme.Scheme, event *api.AuditEvent) error {
				summary, err := importPersons(cmd, s.Registry, in)
				if err != nil {
					return err
				}
				event.Content += ": " + summary
				_, err = fmt.Fprintln(cmd.OutOrStdout(), summary)
				return err
			})
		},
	}
	cmd.Flags().BoolVar(&in.SkipBad, "skip-bad-rows", false, "import the good rows even if some are bad")
	cmd.Flags().BoolVar(&in.DryRun, "dry-run", false, "check the file and change nothing")
	return cmd
}

func importPersons(cmd *cobra.Command, register *registry.Register, in registry.Import) (summary string, err error) {
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	display := importDisplay{out: cmd.ErrOrStderr(), file: in.File}
	defer display.clear()
	if onTerminal(display.out) {
		in.Progress = display.advance
	}
	in.Unread = func(columns []string) { display.note("Columns that are not read: " + strings.Join(columns, ", ")) }
	in.BadRow = func(line int, fault error) { display.note(fmt.Sprintf("line %d: %v", line, fault)) }

	sum, err := register.Import(ctx, in)
	switch {
	case errors.Is(err, registry.ErrBadRows):
		return "", fmt.Errorf("%w; correct them, or leave them out with --skip-bad-rows", err)
	case err != nil:
		return "", err
	case in.DryRun:
		return fmt.Sprintf("good: %d, bad: %d; nothing was changed", sum.Good, sum.Bad), nil
	}
	return fmt.Sprintf("new: %d, changed: %d (deaths: %d), unchanged: %d, skipped: %d", sum.New, sum.Changed, sum.Deaths, sum.Unchanged, sum.Bad), nil
}

// An importDisplay has one bar for checking and one for storing. A bar that
// cannot be drawn is no reason to stop, so their errors are dropped.
type importDisplay struct {
	out     io.Writer
	file    io.Reader
	bar     *progressbar.ProgressBar
	storing bool
}

func (d *importDisplay) advance(sum registry.ImportResult) {
	text, done, total := fmt.Sprintf("checked: %d", sum.Good+sum.Bad), int64(sum.Good+sum.Bad), int64(-1)
	if sum.Stored() > 0 {
		text, done, total = fmt.Sprintf("stored: %d", sum.Stored()), int64(sum.Stored()), int64(sum.Good)
	} else if file, ok := d.file.(io.Seeker); ok {
		// A workbook is not read in order, and its offset stays at the end.
		if offset, err := file.Seek(0, io.SeekCurrent); err == nil && (offset < sizeIfKnown(d.file) || d.bar != nil && d.bar.GetMax64() > 0) {
			done, total = offset, sizeIfKnown(d.file)
		}
	}
	if d.bar == nil || d.storing != (sum.Stored() > 0) {
		d.clear()
		d.storing, d.bar = sum.Stored() > 0, newBar(d.out, total)
	}
	d.bar.Describe(text)
	_ = d.bar.Set64(done)
}

func (d *importDisplay) note(line string) {
	d.clear()
	fmt.Fprintln(d.out, line)
}

func (d *importDisplay) clear() {
	if d.bar != nil {
		_ = d.bar.Clear()
	}
}

// newBar spins if the total is -1.
func newBar(out io.Writer, total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, progressbar.OptionSetWriter(out), progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetWidth(30), progressbar.OptionClearOnFinish())
}
