package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func accountPolicyCommand() *cobra.Command {
	var alert, wordLists []string
	cmd := &cobra.Command{
		Use:   "policy [default|insurer]",
		Short: "Show or choose the rules for accounts",
		Long: `Show the rules for accounts, or choose those of a sandbox, which follows them from
its next start. A flag that is left out keeps its value; an empty one clears it.
A real scheme has them under [accounts] in accounts/settings.toml.`,
		Example: "  sluier account policy insurer --alert security@example.org",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			prepared, err := scheme.Prepare(scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)})
			if err != nil {
				return err
			}
			policy := prepared.AccountsPolicy
			newAlert, newLists := cmd.Flags().Changed("alert"), cmd.Flags().Changed("word-list")
			if len(args) > 0 {
				if policy.Preset, err = api.ParsePreset(args[0]); err != nil {
					return usagef("%w", err)
				}
			}
			if newAlert {
				policy.Alert = slices.DeleteFunc(alert, isEmpty)
			}
			if newLists {
				if policy.WordLists, err = absolute(slices.DeleteFunc(wordLists, isEmpty)); err != nil {
					return err
				}
			}
			event := api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionRead, Object: "accounts policy"}
			if len(args) > 0 || newAlert || newLists {
				event.Action = api.ActionUpdate
			}
			return administer(cmd, event, func(s *scheme.Scheme, event *api.AuditEvent) error {
				if event.Action == api.ActionUpdate {
					event.Content += " " + string(policy.Preset)
					if err := scheme.SavePolicy(s.Dir, policy); err != nil {
						return err
					}
				}
				printPolicy(cmd, policy)
				return nil
			})
		},
	}
	cmd.Flags().StringArrayVar(&alert, "alert", nil, "a mail `address` that hears of each block; repeat it for more")
	cmd.Flags().StringArrayVar(&wordLists, "word-list", nil, "a `file` of words, one to a line, that no password may be built on; repeat it for more")
	return cmd
}

func isEmpty(s string) bool { return s == "" }

func absolute(paths []string) ([]string, error) {
	errs := make([]error, len(paths))
	for i, path := range paths {
		paths[i], errs[i] = filepath.Abs(path)
	}
	return paths, errors.Join(errs...)
}

func printPolicy(cmd *cobra.Command, policy book.Policy) {
	fmt.Fprintln(cmd.OutOrStdout(), "policy:", cmp.Or(policy.Preset, api.PresetDefault))
	for _, address := range policy.Alert {
		fmt.Fprintln(cmd.OutOrStdout(), "alert:", address)
	}
	for _, path := range policy.WordLists {
		fmt.Fprintln(cmd.OutOrStdout(), "word list:", path)
	}
}
