package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/device/enrol"
)

// An enrolment is one run of the command enrol.
type enrolment struct {
	connection eckidConnection
	result     enrolResult
	job        enrol.Job
	progress   string
	teachers   bool
	memory     int32
}

func eckidEnrolCommand() *cobra.Command {
	var e enrolment
	cmd := &cobra.Command{
		Use:   "enrol FILE",
		Short: "Get the ECK iDs for a school's list of pupils",
		Long: `Get the ECK iDs for a school's list of pupils.

FILE is CSV or xlsx, with a column BSN, onderwijsnummer or PGN. The result is CSV
with the other columns, and each pupil's stampseudonym and ECK iD. The numbers
are hashed here, and are never sent, shown or written.

After an interruption, run the same command again: it goes on where it was.`,
		Example: "  sluier eckid enrol --dir sandbox pupils.csv",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := e.prepare(cmd, args[0]); err != nil {
				return err
			}
			return e.run(cmd, args[0])
		},
	}
	e.connection.register(cmd)
	e.result.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&e.teachers, "teachers", false, "FILE lists teachers, with a column e-mail")
	flags.StringVar(&e.progress, "progress", "", "the `file` that keeps the progress, encrypted (default FILE.progress)")
	flags.Int32Var(&e.memory, "memory", 2048, "`MiB` to use for hashing; each core takes 128")
	flags.IntVar(&e.job.BatchFrom, "batch-from", 50, "use a batch from this `number` of pupils on; fewer are asked for one by one")
	flags.IntVar(&e.job.BatchSize, "batch-size", eckid.MaxBatch, "the service's limit on the `number` of pupils in a batch")
	flags.DurationVar(&e.job.RetrievalInterval, "retrieval-interval", eckid.RetrievalInterval, "the service's time between two retrievals; none with --dir")
	return cmd
}

func (e *enrolment) prepare(cmd *cobra.Command, file string) (err error) {
	if e.job.Workers, err = enrol.Workers(int64(e.memory)<<20, runtime.GOMAXPROCS(0)); err != nil {
		return usagef("--memory: %w", err)
	}
	if e.job.BatchSize < 1 || e.job.BatchSize > eckid.MaxBatch {
		return usagef("--batch-size is from 1 to %d", eckid.MaxBatch)
	}
	if err := e.connection.complete(); err != nil {
		return err
	}
	e.progress, e.job.BatchesPerDay = cmp.Or(e.progress, file+".progress"), eckid.BatchesPerDay
	if e.connection.sandbox != "" {
		e.job.BatchesPerDay = 0
		if !cmd.Flags().Changed("retrieval-interval") {
			e.job.RetrievalInterval = 0
		}
	}
	e.job.Chain, e.job.Sector = eckid.Chain(e.connection.chain), eckid.Sector(e.connection.sector)
	e.job.Hash = func(base string) (eckid.HPGN, error) { return eckid.Hash(base, eckid.Salt(e.connection.salt)) }
	e.job.Now, e.job.Sleep, e.job.Hashed = time.Now, enrol.Sleep, showHashing(cmd.ErrOrStderr())
	e.job.Note = func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), text) }
	return e.result.prepare(file)
}

func (e *enrolment) run(cmd *cobra.Command, file string) error {
	client, secret, err := e.connection.open()
	if err != nil {
		return err
	}
	teachersOf := ""
	if e.job.Client = client; e.teachers {
		teachersOf = client.BRIN()
	}
	roster, err := enrol.ReadRoster(file, teachersOf)
	if err != nil {
		return err
	}
	reported := map[int]bool{}
	report := func() {
		for _, row := range roster.Problems() {
			if !reported[row.Line] {
				fmt.Fprintf(cmd.ErrOrStderr(), "%s: line %d: %s\n", file, row.Line, row.Problem)
			}
			reported[row.Line] = true
		}
	}
	report() // before the wait, so that the user can stop and mend the file

	if e.job.Journal, err = enrol.OpenJournal(e.progress, secret, client.BRIN(), e.connection.salt, e.connection.chain, e.connection.sector); err != nil {
		return err
	}
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	if err = e.job.Run(ctx, roster); err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	if err == nil {
		report()
		err = e.result.write(cmd.OutOrStdout(), roster)
	}
	if err == nil && len(reported) > 0 {
		err = fmt.Errorf("%d of %d rows have no ECK iD; mend those", len(reported), roster.Len())
	}
	if err != nil && !e.job.Journal.Empty() {
		return errors.Join(fmt.Errorf("%w\nthe progress is kept in %s: run the same command again to do what is left", err, e.progress), e.job.Journal.Close())
	}
	if err == nil {
		e.job.Note(fmt.Sprintf("Enrolled %d.", roster.Len()))
	}
	return errors.Join(err, e.job.Journal.Close(), os.Remove(e.progress))
}

// showHashing draws a bar on a terminal, and elsewhere writes a line for each tenth.
func showHashing(to io.Writer) func(done, total int) {
	var bar *progressbar.ProgressBar
	shown := -1
	return func(done, total int) {
		if !onTerminal(to) {
			if tenth := 10 * done / total; tenth > shown {
				shown = tenth
				fmt.Fprintf(to, "Hashed %d of %d.\n", done, total)
			}
			return
		}
		if bar == nil {
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(to), progressbar.OptionSetDescription("Hashing"),
				progressbar.OptionShowCount(), progressbar.OptionSetWidth(30), progressbar.OptionClearOnFinish())
		}
		_ = bar.Set(done) // a bar that cannot be drawn is no reason to stop
	}
}
