package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

const maxTypedCode = 256

var codeFlags = map[string]string{
	"pin":     "the card's `PIN`",
	"new-pin": "the `PIN` to set, of 5 digits",
	"puk":     "the `PUK` from the letter",
	"can":     "the access `number` on the card, which the last try takes",
}

func withCodes(cmd *cobra.Command, names ...string) *cobra.Command {
	for _, name := range names {
		cmd.Flags().String(name, "", codeFlags[name])
	}
	return cmd
}

func (s *cardSession) terminal() (fd int, ok bool) {
	file, ok := s.cmd.InOrStdin().(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// ask returns a flag's value, or else what the citizen types.
func (s *cardSession) ask(flag, prompt string) (string, error) {
	if given := s.flag(flag); given != "" {
		return given, nil
	}
	if fd, ok := s.terminal(); ok {
		return s.askHidden(fd, prompt)
	}
	// A byte at a time, which leaves the next line for the next question.
	var line []byte
	for b := make([]byte, 1); len(line) < maxTypedCode; line = append(line, b[0]) {
		if _, err := io.ReadFull(s.cmd.InOrStdin(), b); err != nil || b[0] == '\n' {
			break
		}
	}
	typed := strings.TrimSpace(strings.TrimPrefix(string(line), "\uFEFF"))
	if typed == "" {
		return "", usagef("%s: give it with --%s, or as a line on standard input", prompt, flag)
	}
	return typed, nil
}

// askHidden uses raw mode, in which Ctrl-C is a key, so echo always comes back.
func (s *cardSession) askHidden(fd int, prompt string) (string, error) {
	before, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	typed, err := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{s.cmd.InOrStdin(), s.cmd.ErrOrStderr()}, "").ReadPassword(prompt + ": ")
	if errors.Is(err, io.EOF) {
		err = errors.New("cancelled; that cost no try")
	}
	if errors.Is(err, term.ErrPasteIndicator) {
		err = nil
	}
	return typed, errors.Join(err, term.Restore(fd, before))
}

// pin asks for the PIN, and resumes it if it is at its last try.
func (s *cardSession) pin(ctx context.Context, prompt string) (pca.PIN, error) {
	state, err := s.State(ctx)
	if err != nil {
		return "", err
	}
	if state.PINTries == pca.Blocked {
		return "", &pca.Refusal{Reason: pca.PINBlocked}
	}
	pin := s.testPIN
	if pin == "" || s.flag("pin") != "" {
		typed, err := s.ask("pin", prompt)
		if err != nil {
			return "", err
		}
		pin = pca.PIN(typed)
	}
	if state.PINTries != pca.Suspended {
		return pin, nil
	}
	can, err := s.can(pca.PINSuspended)
	if err != nil {
		return "", err
	}
	return pin, s.ResumePIN(ctx, can, pin)
}

func (s *cardSession) can(because pca.Reason) (pca.CAN, error) {
	typed, err := s.ask("can", "One try is left. Access number (CAN) on the card")
	if errors.As(err, new(usageError)) {
		err = pca.Refuse(because, "use --can")
	}
	return pca.CAN(typed), err
}

// newPIN has a PIN that cannot be seen typed twice.
func (s *cardSession) newPIN() (pca.PIN, error) {
	typed, err := s.ask("new-pin", "New PIN, of 5 digits")
	if err != nil {
		return "", err
	}
	pin, err := pca.ParsePIN(typed)
	fd, interactive := s.terminal()
	if err != nil || !interactive || s.flag("new-pin") != "" {
		return pin, err
	}
	again, err := s.askHidden(fd, "New PIN once more")
	if err == nil && again != typed {
		err = errors.New("the two PINs differ, and nothing was changed; try again")
	}
	return pin, err
}
