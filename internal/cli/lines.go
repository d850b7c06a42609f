package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
)

// A batch is large enough to share work, and bounded so that memory is too.
const (
	linesPerBatch = 64
	bytesPerBatch = 128 << 10
)

var errLongLine = fmt.Errorf("the line is over the limit of %d KiB", polymorph.MaxSize>>10)

// A lineJob is one line of input and, once done, its answer.
type lineJob struct {
	input  []byte
	answer string
	err    error
}

// A lineWork answers a batch of lines. It is called from several goroutines.
type lineWork func([]*lineJob)

// eachLine makes a lineWork of a function that answers one line.
func eachLine(answer func([]byte) (string, error)) lineWork {
	return func(jobs []*lineJob) {
		for _, job := range jobs {
			job.answer, job.err = answer(job.input)
		}
	}
}

// answerLines answers the argument, or without one each line of standard input.
func answerLines(cmd *cobra.Command, args []string, work lineWork) error {
	if len(args) == 0 || args[0] == "-" {
		in, progress := watchLines(cmd)
		defer progress.stop()
		return streamLines(cmd.Context(), text.NewReader(in), cmd.OutOrStdout(), work, progress.advance)
	}
	job := &lineJob{input: bareValue([]byte(args[0]))}
	work([]*lineJob{job})
	if job.err != nil && isFile(args[0]) {
		job.err = fmt.Errorf("the argument is the name of a file; to read the file, use: %s ... < FILE", cmd.CommandPath())
	}
	if job.err != nil && onTerminal(cmd.OutOrStdout()) {
		return job.err
	}
	_, err := cmd.OutOrStdout().Write(job.appendTo(nil))
	return errors.Join(job.err, err)
}

func (job *lineJob) appendTo(out []byte) []byte {
	if job.err != nil {
		return fmt.Appendf(out, "error: %v\n", job.err)
	}
	return append(append(out, job.answer...), '\n')
}

// bareValue strips what a spreadsheet or a JSON list puts around a value.
func bareValue(line []byte) []byte { return bytes.Trim(bytes.TrimSpace(line), "\"',; \t") }

// streamLines writes one line for each line it reads, in order, with work on all
// cores. A batch holds only lines that have already arrived, so a program that
// writes a line and waits gets its answer.
func streamLines(ctx context.Context, in io.Reader, out io.Writer, work lineWork, progress func(lines int)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	lines := make(chan *lineJob, 2*linesPerBatch)
	batches := make(chan chan []*lineJob, 2*runtime.GOMAXPROCS(0))
	var readErr error
	go func() {
		defer close(lines)
		readErr = readLines(ctx, in, lines)
	}()
	go func() {
		defer close(batches)
		for first := range lines {
			batch, done := gatherLines(first, lines), make(chan []*lineJob, 1)
			select {
			case batches <- done:
				go func() { done <- work.run(batch) }()
			case <-ctx.Done():
				return
			}
		}
	}()

	var (
		total, failed int
		firstFailure  error
		output        []byte
	)
	for done := range batches {
		output = output[:0]
		for _, job := range <-done {
			if total++; job.err != nil {
				if failed++; failed == 1 {
					firstFailure = fmt.Errorf("line %d: %w", total, job.err)
				}
			}
			output = job.appendTo(output)
		}
		if _, err := out.Write(output); err != nil {
			return err
		}
		progress(total)
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case readErr != nil:
		return fmt.Errorf("reading line %d: %w", total+1, readErr)
	case failed > 0:
		return fmt.Errorf("%d of %d lines failed; the first is %w", failed, total, firstFailure)
	}
	return nil
}

// run leaves out the lines that are empty, whose answer is empty too, and those
// that have already failed.
func (work lineWork) run(batch []*lineJob) []*lineJob {
	open := make([]*lineJob, 0, len(batch))
	for _, job := range batch {
		if len(job.input) > 0 {
			open = append(open, job)
		}
	}
	work(open)
	return batch
}

func gatherLines(first *lineJob, lines <-chan *lineJob) []*lineJob {
	batch, size := []*lineJob{first}, len(first.input)
	for len(lines) > 0 && len(batch) < linesPerBatch && size < bytesPerBatch {
		job := <-lines
		batch, size = append(batch, job), size+len(job.input)
	}
	return batch
}

func readLines(ctx context.Context, in io.Reader, lines chan<- *lineJob) error {
	buffered := bufio.NewReaderSize(in, polymorph.MaxSize+len("\n"))
	for {
		line, err := buffered.ReadSlice('\n')
		job := &lineJob{input: bytes.Clone(bareValue(line))}
		for errors.Is(err, bufio.ErrBufferFull) {
			job = &lineJob{err: errLongLine}
			_, err = buffered.ReadSlice('\n')
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if len(line) > 0 {
			select {
			case lines <- job:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
	}
}
