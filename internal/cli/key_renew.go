package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/keys"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func keyProviderCommand() *cobra.Command {
	var out string
	announce := onParty("announce PROVIDER --out DIR", "Write a provider's next keys, and print their version",
		func(cmd *cobra.Command, s *scheme.Scheme, oin polymorph.OIN) error {
			r, err := s.AnnounceKeys(cmd.Context(), oin, func(files api.Secret) error { return writeKeyFiles(out, files) })
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), r.KeyVersion)
			fmt.Fprintf(cmd.ErrOrStderr(), `Hand over all the files in %s. The new keys are in scheme key set %d.
Its pseudonyms stay the same if it decrypts with --closing-key %d, or WithClosingKey(%[3]d).
When it has confirmed both: sluier key provider switch %s --to %d
`, out, r.KeySet, r.ClosingKey, oin, r.KeyVersion)
			return nil
		})
	announce.Flags().StringVar(&out, "out", "", "the `folder` for its key files")

	var version int
	change := onParty("switch PROVIDER --to VERSION", "Start using the keys that a provider has been handed, or go back",
		func(cmd *cobra.Command, s *scheme.Scheme, oin polymorph.OIN) error {
			if err := s.SwitchKeys(cmd.Context(), polymorph.Party{OIN: oin, KeySetVersion: version}); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Within seconds, logins at %s use key version %d.\n", oin, version)
			return nil
		})
	change.Flags().IntVar(&version, "to", 0, "the `VERSION` that the provider has confirmed")
	cobra.CheckErr(errors.Join(announce.MarkFlagRequired("out"), change.MarkFlagRequired("to")))
	return schemeDirFlag(group("provider", "Renew a provider's keys", announce, change))
}

// onParty makes a command about the keys that the providers of one OIN share.
func onParty(use, short string, act func(*cobra.Command, *scheme.Scheme, polymorph.OIN) error) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Long:  short + ". PROVIDER is its OIN, its entity ID or its name.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return administerKeys(cmd, api.ActionUpdate, "parties", func(s *scheme.Scheme, event *api.AuditEvent) error {
				oin, err := polymorph.ParseOIN(args[0])
				if err != nil {
					p, err := s.FindProvider(cmd.Context(), args[0])
					if err != nil {
						return err
					}
					oin = p.OIN
				}
				event.Object = "party:" + oin.String()
				return act(cmd, s, oin)
			})
		},
	}
}

func keySetCommand() *cobra.Command {
	return schemeDirFlag(group("set", "Renew the scheme key set",
		onAuthority("announce", "Make the next scheme key set", api.ActionCreate, func(cmd *cobra.Command, a *keys.Authority) error {
			set, err := a.AnnounceKeySet(cmd.Context())
			if err == nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "Scheme key set %d is made. Back it up with 'sluier key split keys', then run 'sluier key set switch'.\n", set)
			}
			return err
		}),
		onAuthority("switch", "Start using the announced scheme key set", api.ActionUpdate, func(cmd *cobra.Command, a *keys.Authority) error {
			set, err := a.SwitchKeySet(cmd.Context())
			if err == nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "The scheme is on key set %d. Each provider follows with 'sluier key provider'; see 'sluier key set show'.\n", set)
			}
			return err
		}),
		onAuthority("show", "Show the scheme key set, and which one each party is in", api.ActionRead, showKeySets),
	))
}

func onAuthority(use, short string, action api.Action, act func(*cobra.Command, *keys.Authority) error) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administerKeys(cmd, action, "keys:master", func(s *scheme.Scheme, _ *api.AuditEvent) error {
				authority, err := s.Authority()
				if err != nil {
					return err
				}
				return act(cmd, authority)
			})
		},
	}
}

func showKeySets(cmd *cobra.Command, a *keys.Authority) error {
	current, errCurrent := a.KeySet(cmd.Context())
	newest, errNewest := a.NewestKeySet(cmd.Context())
	parties, err := a.Parties(cmd.Context())
	if err := errors.Join(errCurrent, errNewest, err); err != nil {
		return err
	}
	w := cmd.OutOrStdout()
	fmt.Fprintln(w, "in use:", current)
	if newest > current {
		fmt.Fprintln(w, "announced:", newest)
	}
	for _, p := range parties {
		if !api.IsOwn(p.OIN) {
			fmt.Fprintf(w, "%s  set %d  key version %d  %s\n", p.OIN, p.KeySet, p.KeyVersion, p.Name)
		}
	}
	return nil
}
