package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// comesBack says what a compartment's restore undoes that lets someone in.
var comesBack = map[string]string{
	"issuer":   "revoke, suspend and block again the cards that were",
	"status":   "run 'sluier restore replay' if the issuer is intact",
	"accounts": "changed passwords, removed apps, and suspended or deleted accounts are back",
	"gateway":  "disabled providers and replaced certificates are back",
	"keys":     "withdrawn parties are back",
	"office":   "removed staff and roles are back",
	"mandates": "withdrawn mandates are back",
	"audit":    "its records are gone, and removed writers are back",
}

func printRestores(out io.Writer, restores []scheme.Restored) {
	if len(restores) == 0 {
		fmt.Fprintln(out, "No restore awaits acknowledgement.")
		return
	}
	var period string
	for _, r := range restores {
		if lost := r.Since.Format(time.RFC3339) + " and " + r.At.Format(time.RFC3339); lost != period {
			period = lost
			fmt.Fprintf(out, "What happened between %s is missing from:\n", period)
		}
		fmt.Fprintln(out, " ", strings.TrimSuffix(r.Compartment+": "+comesBack[r.Compartment], ": "))
	}
	if scheme.HoldsCards(restores) {
		fmt.Fprintln(out, "No card logs in meanwhile.")
	}
	fmt.Fprintln(out, "Do again what was lost, and then run 'sluier restore acknowledge'.")
}

func restoreStatusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status --dir D",
		Short: "Show what a restore has lost; exit with 1 until it is acknowledged",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var restores []scheme.Restored
			event := api.AuditEvent{Kind: api.KindTechnicalManagement, Action: api.ActionRead, Object: "restore"}
			err := administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) (err error) {
				restores, err = s.Restores(cmd.Context())
				return err
			})
			if err != nil {
				return err
			}
			if printRestores(cmd.OutOrStdout(), restores); len(restores) > 0 {
				return errors.New("a restore awaits acknowledgement")
			}
			return nil
		},
	}
}

func restoreReplayCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "replay --dir D",
		Short: "Have the issuer tell a restored status compartment what it missed",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			event := api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionUpdate, Object: "restore"}
			return administer(cmd, event, func(s *scheme.Scheme, event *api.AuditEvent) error {
				cards, err := s.ReplayCards(cmd.Context())
				event.Content += fmt.Sprintf(": %d cards", cards)
				if err == nil {
					fmt.Fprintf(cmd.OutOrStdout(), "cards replayed: %d\n", cards)
				}
				return err
			})
		},
	}
}

func restoreAcknowledgeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "acknowledge --dir D --reason TEXT",
		Short: "State that what a restore lost has been done again, and let cards log in",
		Args:  cobra.NoArgs,
	}
	reason := cmd.Flags().String("reason", "", "what was done about the lost period, for the audit log")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if strings.TrimSpace(*reason) == "" {
			return usagef("say with --reason what was done about the lost period")
		}
		event := api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionUpdate, Object: "restore"}
		return administer(cmd, event, func(s *scheme.Scheme, event *api.AuditEvent) error {
			event.Content += ": " + *reason
			return s.AcknowledgeRestore(cmd.Context())
		})
	}
	return cmd
}
