package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/scheme"
)

const (
	minBackupPassphrase = 16
	maxSecretLine       = 4096
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup --dir D --out FILE (--passphrase-file FILE | --without-keys) [--only COMPARTMENT,...]",
		Short: "Write a backup, also while the scheme runs",
		Long: `Write the stores and keys of a scheme to one file, also while it runs. A backup
with keys is always encrypted. One without keys still holds personal data: give
it a passphrase too, unless it goes straight to encrypted storage.`,
		Args: cobra.NoArgs,
	}
	var order backup.Order
	out := cmd.Flags().String("out", "", "the `file` to make")
	passphrase := cmd.Flags().String("passphrase-file", "", "a `file` with the passphrase to encrypt with")
	cmd.Flags().BoolVar(&order.WithoutKeys, "without-keys", false, "leave out every key and secret")
	cmd.Flags().StringSliceVar(&order.Only, "only", nil, "back up these `compartments` alone")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if *passphrase == "" && !order.WithoutKeys {
			return usagef("a backup with keys is encrypted: give --passphrase-file, or leave the keys out with --without-keys")
		}
		if order.Passphrase, err = readSecretLine(*passphrase); err != nil {
			return err
		}
		if *passphrase != "" && utf8.RuneCount(order.Passphrase) < minBackupPassphrase {
			return fmt.Errorf("the passphrase in %s is too short to protect a backup: take at least %d characters", *passphrase, minBackupPassphrase)
		}
		if isWithin(schemeDir(cmd), *out) {
			return usagef("a backup inside the scheme's folder would be lost with it: put --out elsewhere")
		}
		return writeBackup(cmd, *out, order)
	}
	return schemeDirFlag(cmd)
}

func writeBackup(cmd *cobra.Command, out string, order backup.Order) error {
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	what := describeBackup(order)
	event := api.AuditEvent{
		Kind: api.KindTechnicalManagement, Action: api.ActionCreate, Object: "backup",
		Export: api.Export{What: what, Recipient: "file " + filepath.Base(out)},
	}
	return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) error {
		var copied []backup.Copied
		err := createWhole(out, func(file io.Writer) (err error) {
			copied, err = s.Backup(ctx, file, order)
			return err
		})
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "%s holds %s.\n", out, what)
		if order.WithoutKeys {
			fmt.Fprintln(cmd.ErrOrStderr(), "It cannot be restored without the keys: keep a backup that has them.")
		}
		return printCopied(cmd.OutOrStdout(), copied)
	})
}

func describeBackup(order backup.Order) string {
	what, keys, encrypted := "every compartment", "with keys", "encrypted"
	if len(order.Only) > 0 {
		what = strings.Join(order.Only, " and ")
	}
	if order.WithoutKeys {
		keys = "without keys"
	}
	if len(order.Passphrase) == 0 {
		encrypted = "not encrypted"
	}
	return strings.Join([]string{what, keys, encrypted}, ", ")
}

func isWithin(dir, file string) bool {
	dir, _ = filepath.Abs(dir) // without a working folder neither opens
	file, _ = filepath.Abs(file)
	relative, err := filepath.Rel(dir, file)
	return err == nil && filepath.IsLocal(relative)
}

// createWhole makes a private file that appears once it is complete and on disk.
func createWhole(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(fmt.Errorf("%s exists: name a new file", path), err)
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".unfinished-backup-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(write(f), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// readSecretLine reads a secret that an editor may have saved. Without a path there is none.
func readSecretLine(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	content, err := text.ReadFile(path, maxSecretLine)
	if err != nil {
		return nil, err
	}
	if content = bytes.TrimSpace(content); len(content) == 0 || bytes.ContainsAny(content, "\r\n") {
		return nil, fmt.Errorf("%s must hold one line of text", path)
	}
	return content, nil
}

func printCopied(out io.Writer, copied []backup.Copied) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "COMPARTMENT\tTABLES\tROWS\tCHECKSUM")
	for _, c := range copied {
		var rows int64
		var sum uint64
		for _, t := range c.Tables {
			rows, sum = rows+t.Rows, sum+t.Sum[0]
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%016x\n", c.Home, len(c.Tables), rows, sum)
	}
	return table.Flush()
}
