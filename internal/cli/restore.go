package cli

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// restoreAdvice names the flag that answers a refusal.
var restoreAdvice = map[error]string{
	backup.ErrEncrypted:   "give --passphrase-file",
	backup.ErrOccupied:    "give --replace to set it aside, or name other compartments with --only",
	backup.ErrChangedKeys: "put them back, or give --changed-keys if they were rotated or withdrawn",
}

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore --dir D --from FILE [--passphrase-file FILE] [--only COMPARTMENT,...] [--replace]",
		Short: "Put a scheme or some compartments back from a backup",
		Long: `Put compartments back from a backup, into SQLite or, with --postgres, into new
databases. Codes and logins that were under way become void. If the issuer or
the status compartment is restored, no card logs in until you acknowledge that
revocations since the backup have been made again.`,
		Args: cobra.NoArgs,
	}
	var to backup.Return
	from := cmd.Flags().String("from", "", "the backup `file`")
	passphrase := cmd.Flags().String("passphrase-file", "", "a `file` with the backup's passphrase")
	cmd.Flags().StringSliceVar(&to.Only, "only", nil, "restore these `compartments` alone")
	cmd.Flags().BoolVar(&to.Replace, "replace", false, "set aside the compartments that are there")
	cmd.Flags().BoolVar(&to.ChangedKeys, "changed-keys", false, "accept that some keys have changed since a backup without keys")
	readServers := serverFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if to.Servers, err = readServers(); err != nil {
			return err
		}
		if to.Passphrase, err = readSecretLine(*passphrase); err != nil {
			return err
		}
		to.Dir = schemeDir(cmd)
		return restoreFrom(cmd, *from, to)
	}
	cmd.AddCommand(restoreStatusCommand(), restoreReplayCommand(), restoreAcknowledgeCommand())
	return schemeDirFlag(cmd)
}

func restoreFrom(cmd *cobra.Command, path string, to backup.Return) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	result, err := scheme.Restore(ctx, file, to, time.Now())
	if err != nil {
		for refusal, advice := range restoreAdvice {
			if errors.Is(err, refusal) {
				return fmt.Errorf("%w; %s", err, advice)
			}
		}
		return err
	}
	if err := printCopied(cmd.OutOrStdout(), result.Copied); err != nil {
		return err
	}
	stderr := cmd.ErrOrStderr()
	if result.Aside != "" {
		fmt.Fprintf(stderr, "What was replaced is in %s, keys included. Delete it when you no longer need it.\n", result.Aside)
	}
	// Opening would give the missing ones new keys.
	if len(result.Missing) > 0 {
		fmt.Fprintf(stderr, "Restore these too before the scheme starts, which then records the restore: %s.\n", strings.Join(result.Missing, ", "))
		return nil
	}
	s, err := scheme.Open(ctx, scheme.Config{Dir: to.Dir, Log: logger(cmd)})
	if err != nil {
		return fmt.Errorf("the backup is restored, but the scheme does not open: %w", err)
	}
	restores, err := s.Restores(ctx)
	printRestores(stderr, restores)
	return errors.Join(err, s.Close())
}
