package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
)

var echoLines = eachLine(func(line []byte) (string, error) { return string(line), nil })

func TestLinesKeepTheirOrder(t *testing.T) {
	var in, out strings.Builder
	for i := range 20 * linesPerBatch {
		fmt.Fprintln(&in, i)
	}
	// The first batch cannot finish before a later one has.
	later := make(chan struct{}, 20*linesPerBatch)
	work := func(jobs []*lineJob) {
		echoLines(jobs)
		if jobs[0].answer == "0" {
			<-later
		} else {
			later <- struct{}{}
		}
	}
	reported := 0
	err := streamLines(t.Context(), strings.NewReader(in.String()), &out, work, func(n int) { reported = n })
	if err != nil || out.String() != in.String() || reported != 20*linesPerBatch {
		t.Errorf("%d lines reported, in order: %t, %v", reported, out.String() == in.String(), err)
	}
}

func TestEachLineIsAnsweredBeforeTheNextArrives(t *testing.T) {
	in, questions := io.Pipe()
	answers, out := io.Pipe()
	done := make(chan error)
	go func() { done <- streamLines(t.Context(), text.NewReader(in), out, echoLines, func(int) {}) }()
	lines := bufio.NewReader(answers)
	for _, tt := range []struct{ write, want string }{{"a\n", "a\n"}, {"\n", "\n"}, {"b\r\nhalf", "b\n"}, {" a line\n", "half a line\n"}} {
		made(io.WriteString(questions, tt.write))
		if got := made(lines.ReadString('\n')); got != tt.want {
			t.Errorf("after %q: %q", tt.write, got)
		}
	}
	if err := errors.Join(questions.Close(), <-done); err != nil {
		t.Error(err)
	}
}

func TestLineLimitsAndFailures(t *testing.T) {
	longest := strings.Repeat("a", polymorph.MaxSize)
	tooLong := "error: " + errLongLine.Error() + "\n"
	for name, tt := range map[string]struct {
		in            io.Reader
		want, wantErr string
	}{
		"nothing":           {strings.NewReader(""), "", "<nil>"},
		"at the limit":      {strings.NewReader(longest + "\nb"), longest + "\nb\n", "<nil>"},
		"over it":           {strings.NewReader("a\n" + longest + "a\nb\n"), "a\n" + tooLong + "b\n", "1 of 3 lines failed; the first is line 2"},
		"over it at last":   {strings.NewReader(longest + longest), tooLong, "1 of 1"},
		"input that breaks": {io.MultiReader(strings.NewReader("a\nhalf"), iotest.ErrReader(errors.New("bad disk"))), "a\n", "reading line 2: bad disk"},
	} {
		var out strings.Builder
		if err := streamLines(t.Context(), tt.in, &out, echoLines, func(int) {}); out.String() != tt.want || !strings.HasPrefix(fmt.Sprint(err), tt.wantErr) {
			t.Errorf("%s: %.80q, %v", name, out.String(), err)
		}
	}

	reader, closed := io.Pipe()
	made(reader, reader.Close())
	if err := streamLines(t.Context(), strings.NewReader(strings.Repeat("a\n", 10_000)), closed, echoLines, func(int) {}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("output that breaks: %v", err)
	}
}

func FuzzLines(f *testing.F) {
	f.Add("a\n\n\"b\";\nc")
	f.Fuzz(func(t *testing.T, in string) {
		var out strings.Builder
		_ = streamLines(t.Context(), strings.NewReader(in), &out, echoLines, func(int) {}) // a long line fails, and still has its answer
		want := 0
		for range strings.Lines(in) {
			want++
		}
		if got := strings.Count(out.String(), "\n"); got != want {
			t.Errorf("%d lines in, %d out", want, got)
		}
	})
}
