package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/internal/platform/shares"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func keySplitCommand() *cobra.Command {
	var needed, total int
	var out string
	cmd := schemeDirFlag(&cobra.Command{
		Use:   "split keys|activation --need K --of N --out DIR",
		Short: "Back up master keys in shares",
		Long: `Write N shares of the master keys of one compartment, of which any K restore them, and
print the files' names. Do this for both compartments, and give the two sets to
different people: whoever has both can link every pseudonym to a BSN.`,
		Example:   "  sluier key split keys --need 3 --of 5 --out /dev/shm/shares",
		ValidArgs: []string{"keys", "activation"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			if needed < 2 || needed > total || total > shares.MaxShares {
				return usagef("--need is from 2 up to --of, which is at most %d", shares.MaxShares)
			}
			if there, _ := os.ReadDir(out); len(there) > 0 {
				return fmt.Errorf("%s is not empty: give each set of shares a new folder", out)
			}
			return administerKeys(cmd, api.ActionCreate, "shares:"+args[0], func(s *scheme.Scheme, event *api.AuditEvent) error {
				parts, err := s.SplitSecrets(args[0], needed, total)
				if err != nil {
					return err
				}
				event.Export = api.Export{What: fmt.Sprintf("backup %s: %d of %d shares", parts[0].Backup(), needed, total), Recipient: scheme.Operator()}
				for _, share := range parts {
					name := fmt.Sprintf("%s-share-%d.txt", args[0], share.Number)
					if err := vault.At(out).Put(name, share.Text()); err != nil {
						return err
					}
					fmt.Fprintln(cmd.OutOrStdout(), filepath.Join(out, name))
				}
				return nil
			})
		},
	})
	cmd.Flags().IntVar(&needed, "need", 3, "how many shares restore the keys")
	cmd.Flags().IntVar(&total, "of", 5, "how many shares to make")
	cmd.Flags().StringVar(&out, "out", "", "a new `folder` for the shares")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}

func keyRestoreCommand() *cobra.Command {
	return schemeDirFlag(&cobra.Command{
		Use:   "restore SHARE...",
		Short: "Restore master keys from shares",
		Long: `Put lost master keys back from the files that 'sluier key split' wrote, or from retyped
copies. A damaged share is named and left out. Nothing is overwritten, so on a scheme
that has its keys this checks the shares against them.`,
		Args: cobra.RangeArgs(1, 2*shares.MaxShares),
		RunE: func(cmd *cobra.Command, paths []string) error {
			var sound []shares.Share
			for _, path := range paths {
				if share, err := readShare(path); err != nil {
					fmt.Fprintln(cmd.ErrOrStderr(), "Left out:", err)
				} else {
					sound = append(sound, share)
				}
			}
			recovery, err := scheme.RecoverSecrets(schemeDir(cmd), sound)
			if err != nil {
				return err
			}
			// Only now can the scheme open, and record this.
			err = administerKeys(cmd, api.ActionUpdate, "shares:"+recovery.Compartment, func(_ *scheme.Scheme, event *api.AuditEvent) error {
				event.Content += fmt.Sprintf(": backup %s, %d files restored", sound[0].Backup(), len(recovery.Written))
				return nil
			})
			switch {
			case errors.Is(err, keyset.ErrForeign):
				return errors.Join(fmt.Errorf("nothing was restored: %w", err), recovery.Undo())
			case err != nil:
				return fmt.Errorf("the master keys of %s are in place, but unchecked and unrecorded: run this again once the scheme opens: %w", recovery.Compartment, err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: the shares fit this scheme; files restored: %d\n", recovery.Compartment, len(recovery.Written))
			return nil
		},
	})
}

func readShare(path string) (shares.Share, error) {
	content, err := text.ReadFile(path, shares.MaxText)
	if err != nil {
		return shares.Share{}, err
	}
	share, err := shares.Parse(content)
	if err != nil {
		return share, fmt.Errorf("%s: %w", path, err)
	}
	share.Source = path
	return share, nil
}
