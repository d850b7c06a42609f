package cli

import (
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// lineProgress shows how far a command has come through standard input.
type lineProgress struct {
	bar  *progressbar.ProgressBar // nil if there is nobody to show it to
	in   io.Reader
	read atomic.Int64
}

// watchLines returns standard input, counted. Progress shows on a terminal,
// unless the results go to one too and so speak for themselves.
func watchLines(cmd *cobra.Command) (io.Reader, *lineProgress) {
	p := &lineProgress{in: cmd.InOrStdin()}
	switch {
	case onTerminal(p.in):
		fmt.Fprintln(cmd.ErrOrStderr(), "Paste one value per line. End with Ctrl-D, or on Windows with Ctrl-Z and Enter.")
	case onTerminal(cmd.ErrOrStderr()) && !onTerminal(cmd.OutOrStdout()):
		p.bar = progressbar.NewOptions64(sizeIfKnown(p.in),
			progressbar.OptionSetWriter(cmd.ErrOrStderr()),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSetWidth(30),
			progressbar.OptionClearOnFinish())
	}
	return p, p
}

func (p *lineProgress) Read(buffer []byte) (int, error) {
	n, err := p.in.Read(buffer)
	p.read.Add(int64(n))
	return n, err
}

// A bar that cannot be drawn is no reason to stop the work, so advance and stop
// drop its errors.
func (p *lineProgress) advance(lines int) {
	if p.bar != nil {
		p.bar.Describe(fmt.Sprintf("lines: %d", lines))
		_ = p.bar.Set64(p.read.Load())
	}
}

func (p *lineProgress) stop() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}

// sizeIfKnown returns -1 for anything but a file with content.
func sizeIfKnown(in io.Reader) int64 {
	if file, ok := in.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			return info.Size()
		}
	}
	return -1
}

func onTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
