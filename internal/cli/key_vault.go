package cli

import (
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// administerKeys is administer for a command about keys.
func administerKeys(cmd *cobra.Command, action api.Action, object string, run func(*scheme.Scheme, *api.AuditEvent) error) error {
	return administer(cmd, api.AuditEvent{Kind: api.KindSecurityManagement, Action: action, Object: object}, run)
}

func keyEncryptCommand() *cobra.Command {
	return schemeDirFlag(&cobra.Command{
		Use:   "encrypt",
		Short: "Encrypt the scheme's vaults",
		Long: `Encrypt every vault in the folder under the passphrase file or PKCS #11 token that
` + vault.LockVariable + ` names. Processes that are running must have been started with it
too. If the command is interrupted, nothing is lost: run it again.`,
		Example: "  " + vault.LockVariable + "=/etc/sluier/passphrase sluier key encrypt --dir /var/lib/sluier",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administerKeys(cmd, api.ActionUpdate, "vaults", func(s *scheme.Scheme, _ *api.AuditEvent) error {
				homes, err := home.All(s.Dir)
				if err != nil {
					return err
				}
				for _, h := range homes {
					n, err := h.Vault.Encrypt(scheme.PublicFiles(h)...)
					if err != nil {
						return err
					}
					fmt.Fprintf(cmd.OutOrStdout(), "%s: %d encrypted\n", h.Name, n)
				}
				return nil
			})
		},
	})
}

func keyRelockCommand() *cobra.Command {
	var to string
	cmd := schemeDirFlag(&cobra.Command{
		Use:   "relock --to KEY",
		Short: "Change the passphrase or token of the scheme's vaults",
		Long: `Put the vaults that ` + vault.LockVariable + ` opens under another passphrase file or token.
If the command is interrupted, one of the two opens them all: run it again with that one.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administerKeys(cmd, api.ActionUpdate, "vaults", func(s *scheme.Scheme, _ *api.AuditEvent) error {
				homes, err := home.All(s.Dir)
				if err != nil {
					return err
				}
				var vaults []vault.Vault
				for _, h := range homes {
					if plain, err := h.Vault.Plain(scheme.PublicFiles(h)...); err != nil {
						return err
					} else if len(plain) > 0 {
						return fmt.Errorf("%s of %s is not encrypted: first run 'sluier key encrypt'", plain[0], h.Name)
					}
					vaults = append(vaults, h.Vault)
				}
				if err := vault.Relock(vault.NewLock(to), vaults...); err != nil {
					return err
				}
				fmt.Fprintf(cmd.ErrOrStderr(), "Done. Change %s before the next start. Keep the old key for the backups made under it.\n", vault.LockVariable)
				return nil
			})
		},
	})
	cmd.Flags().StringVar(&to, "to", "", "the new `KEY`: a passphrase file, or a pkcs11: URI")
	cobra.CheckErr(cmd.MarkFlagRequired("to"))
	return cmd
}

func keyListCommand() *cobra.Command {
	return schemeDirFlag(&cobra.Command{
		Use:   "list",
		Short: "List the certificates of the scheme and its providers, with their ends",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administerKeys(cmd, api.ActionRead, "certificates", func(s *scheme.Scheme, _ *api.AuditEvent) error {
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "COMPARTMENT\tENDS\tSTATE\tNAME")
				for _, h := range s.Homes() {
					expiries, err := s.Expiries(cmd.Context(), h)
					if err != nil {
						return err
					}
					for _, e := range expiries {
						state := "valid"
						if s.Now().After(e.NotAfter) {
							state = "expired"
						} else if e.Due(s.Now()) {
							state = "due"
						}
						fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", h.Name, e.NotAfter.UTC().Format(time.DateOnly), state, e.Name)
					}
				}
				return table.Flush()
			})
		},
	})
}
