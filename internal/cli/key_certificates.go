package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func keyCertificatesCommand() *cobra.Command {
	cmd := schemeDirFlag(group("certificates", "Renew the certificates of the compartments in a folder, or their authority",
		onCertificates("renew", "Give each compartment new certificates", (*scheme.Certifier).Renew),
		onCertificates("announce", "Trust a new authority beside the present one", (*scheme.Certifier).Announce),
		onCertificates("switch", "Renew the certificates under the announced authority", (*scheme.Certifier).Switch),
		onCertificates("retire", "Trust only the authority that signs", (*scheme.Certifier).Retire),
	))
	cmd.PersistentFlags().String("authority", "", "the authority's `folder` (default: "+scheme.AuthorityFolder+" in --dir)")
	cmd.PersistentFlags().String("authority-key", "", "the `KEY` that the authority is encrypted under (default: $"+vault.LockVariable+")")
	return cmd
}

func onCertificates(verb, short string, step func(*scheme.Certifier) error) *cobra.Command {
	return &cobra.Command{
		Use:   verb,
		Short: short,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder := cmp.Or(cmd.Flag("authority").Value.String(), filepath.Join(schemeDir(cmd), scheme.AuthorityFolder))
			authority := home.At(folder, "").Vault
			if key := cmd.Flag("authority-key").Value.String(); key != "" {
				authority = authority.Under(vault.NewLock(key))
			}
			certifier, err := scheme.NewCertifier(schemeDir(cmd), authority, time.Now())
			if err != nil {
				return err
			}
			if err := certifier.RenewExpired(); err != nil {
				return err
			}
			err = administerKeys(cmd, api.ActionUpdate, "certificates", func(*scheme.Scheme, *api.AuditEvent) error { return step(certifier) })
			if err == nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "Done here, and in use within 10 seconds. Do the same on every other machine before any next step.")
			}
			return err
		},
	}
}
