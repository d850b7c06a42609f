package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func keySigningCommand() *cobra.Command {
	return schemeDirFlag(group("signing", "Renew the keys that the gateway signs with",
		onSigningKeys("show", "Show the signing keys", api.ActionRead, func(cmd *cobra.Command, g *gateway.Gateway, p api.Protocol) (gateway.Rollover, error) {
			return g.Rollover(cmd.Context(), p)
		}),
		keyStepCommand(gateway.Announce, "Publish a new key beside the one that signs"),
		keyStepCommand(gateway.Switch, "Sign with the announced key"),
		keyStepCommand(gateway.Retire, "Stop publishing the key that does not sign, and erase it"),
	))
}

func keyStepCommand(step gateway.KeyStep, short string) *cobra.Command {
	var hurry bool
	cmd := onSigningKeys(string(step), short, api.ActionUpdate, func(cmd *cobra.Command, g *gateway.Gateway, p api.Protocol) (gateway.Rollover, error) {
		return g.RollOver(cmd.Context(), gateway.RolloverOrder{Protocol: p, Step: step, Hurry: hurry})
	})
	if step != gateway.Announce {
		cmd.Flags().BoolVar(&hurry, "now", false, "do not wait for a day after the step before; providers that have not followed it will fail")
	}
	return cmd
}

type signingAction func(*cobra.Command, *gateway.Gateway, api.Protocol) (gateway.Rollover, error)

func onSigningKeys(verb, short string, action api.Action, act signingAction) *cobra.Command {
	return &cobra.Command{
		Use:       verb + " saml|oidc",
		Short:     short,
		ValidArgs: []string{string(api.SAML), string(api.OIDC)},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return administerKeys(cmd, action, "signing-key:"+args[0], func(s *scheme.Scheme, event *api.AuditEvent) error {
				r, err := act(cmd, s.Gateway, api.Protocol(args[0]))
				if err != nil {
					return err
				}
				event.Content += fmt.Sprintf(": %s, signing with %s", r.Phase, pki.Fingerprint(r.Signing.Certificate))
				printSigningKey(cmd.OutOrStdout(), "signing", r.Signing)
				if role := map[gateway.Phase]string{gateway.Announced: "coming", gateway.Switched: "going"}[r.Phase]; role != "" {
					printSigningKey(cmd.OutOrStdout(), role, r.Other)
				}
				return nil
			})
		},
	}
}

func printSigningKey(w io.Writer, role string, key pki.Credential) {
	fmt.Fprintf(w, "%-7s  until %s  SHA-256 %s\n", role, key.Certificate.NotAfter.UTC().Format(time.DateOnly), pki.Fingerprint(key.Certificate))
}
