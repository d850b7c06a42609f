package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/device/enrol"
	"github.com/sluier-eid/sluier/internal/platform/text"
)

const maxSealedResult = 512 << 20

// An enrolResult is where ECK iDs go, and whether they are encrypted.
type enrolResult struct {
	out, passphraseFile string
	passphrase          enrol.Passphrase
}

func (r *enrolResult) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&r.out, "out", "", "write the result to this `file`, which only you can read (default: standard output)")
	cmd.Flags().StringVar(&r.passphraseFile, "passphrase-file", "", "a `file` whose first line is the passphrase that encrypts the result")
}

// prepare finds a mistake before the work is done.
func (r *enrolResult) prepare(input string) (err error) {
	if r.out != "" {
		in, _ := os.Stat(input) // its absence is reported when it is read
		if out, err := os.Stat(r.out); err == nil && (!out.Mode().IsRegular() || os.SameFile(in, out)) {
			return usagef("--out must name an ordinary file other than the input")
		}
		if _, err := os.Stat(filepath.Dir(r.out)); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	if r.passphraseFile != "" {
		r.passphrase, err = enrol.ReadPassphrase(r.passphraseFile)
	}
	return err
}

func (r *enrolResult) write(stdout io.Writer, roster *enrol.Roster) (err error) {
	var csv bytes.Buffer
	if err := roster.Write(&csv); err != nil {
		return err
	}
	content := csv.Bytes()
	if r.passphraseFile != "" {
		if content, err = r.passphrase.Seal(content); err != nil {
			return err
		}
	}
	return r.writeAsIs(stdout, content)
}

// writeAsIs replaces the file whole and durably, since the progress is deleted next.
func (r *enrolResult) writeAsIs(stdout io.Writer, content []byte) error {
	if r.out == "" {
		_, err := stdout.Write(content)
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(r.out), ".result-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), r.out)
}

func eckidUnsealCommand() *cobra.Command {
	var result enrolResult
	cmd := &cobra.Command{
		Use:   "unseal --passphrase-file F FILE",
		Short: "Decrypt a result that enrol encrypted",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if result.passphraseFile == "" {
				return usagef("give the passphrase with --passphrase-file")
			}
			if err := result.prepare(args[0]); err != nil {
				return err
			}
			sealed, err := text.ReadFile(args[0], maxSealedResult)
			if err != nil {
				return err
			}
			csv, err := result.passphrase.Open(sealed)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return result.writeAsIs(cmd.OutOrStdout(), csv)
		},
	}
	result.register(cmd)
	return cmd
}
