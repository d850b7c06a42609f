package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func moveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "move --dir D --to NEW --postgres [COMPARTMENT=]FILE...",
		Short: "Move a scheme from SQLite to PostgreSQL",
		Long: `Copy a stopped scheme to a new folder, with a PostgreSQL database and role for
each compartment. Every table is read back and compared by count and checksum.
The old folder is left as it is.`,
		Args: cobra.NoArgs,
	}
	to := cmd.Flags().String("to", "", "the new `folder`")
	readServers := serverFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("to"))
	cobra.CheckErr(cmd.MarkFlagRequired("postgres"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if isWithin(schemeDir(cmd), *to) {
			return usagef("--to must lie outside the scheme's present folder")
		}
		servers, err := readServers()
		if err != nil {
			return err
		}
		ctx, stop := untilInterrupted(cmd.Context())
		defer stop()
		copied, err := scheme.Move(ctx, schemeDir(cmd), scheme.Config{Dir: *to, Log: logger(cmd)}, servers)
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Every table matches. Use --dir %s from now on, and do not start %s again: it would accept what is revoked or used from here on.\n",
			*to, schemeDir(cmd))
		return printCopied(cmd.OutOrStdout(), copied)
	}
	return schemeDirFlag(cmd)
}

// serverFlags takes URLs from files, because others can read a command line.
func serverFlags(cmd *cobra.Command) (read func() (backup.Servers, error)) {
	files := cmd.Flags().StringArray("postgres", nil,
		"a `file` with the URL of a role that may create roles and databases; COMPARTMENT=FILE for one with its own server")
	prefix := cmd.Flags().String("prefix", "sluier", "new databases and roles are named `PREFIX`_COMPARTMENT")
	return func() (backup.Servers, error) {
		servers := backup.Servers{Admins: map[string]store.URL{}, Prefix: *prefix}
		for _, file := range *files {
			if strings.Contains(file, "://") {
				return servers, usagef("--postgres takes a file that holds the URL, so that its password stays out of sight")
			}
			var name string
			if before, after, ok := strings.Cut(file, "="); ok && !strings.ContainsAny(before, `/\.`) {
				name, file = before, after
			}
			if _, twice := servers.Admins[name]; twice {
				return servers, usagef("--postgres names two servers for the same compartments; write COMPARTMENT=FILE")
			}
			line, err := readSecretLine(file)
			if err != nil {
				return servers, err
			}
			if servers.Admins[name], err = store.ParseURL(string(line)); err != nil {
				return servers, fmt.Errorf("%s: %w", file, err)
			}
		}
		return servers, nil
	}
}
