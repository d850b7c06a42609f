//go:build unix

package cli

import (
	"io"
	"strings"
	"testing"

	"github.com/creack/pty"
	"github.com/spf13/cobra"
)

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	answer := func(stderr io.Writer) {
		var out strings.Builder
		cmd := new(cobra.Command)
		cmd.SetContext(t.Context())
		cmd.SetIn(strings.NewReader("a\n"))
		cmd.SetOut(&out)
		cmd.SetErr(stderr)
		if err := answerLines(cmd, nil, echoLines); err != nil || out.String() != "a\n" {
			t.Errorf("output %q, %v", &out, err)
		}
	}
	var file strings.Builder
	answer(&file)

	screen, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer screen.Close()
	go func() {
		defer terminal.Close()
		answer(terminal)
	}()
	shown, _ := io.ReadAll(screen) // ends in EIO when the other side closes
	if file.Len() > 0 || !strings.Contains(string(shown), "lines: 1") {
		t.Errorf("a file got %q and a terminal %q", &file, shown)
	}
}
