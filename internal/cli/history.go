package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func historyCommand() *cobra.Command {
	return schemeDirFlag(group("history", "Import and check the citizens' usage history", historyImportCommand(), historyCheckCommand()))
}

var damages = map[api.HistoryDamage]string{
	api.HistoryAltered:    "changed or added",
	api.HistoryRemoved:    "removed",
	api.HistoryMismatch:   "the logins and the day's tally disagree",
	api.HistoryRolledBack: "not what the audit log has sealed",
}

var errHistoryDamaged = errors.New("history is not as it was written: keep a copy of its store, and report this as a security incident")

func describeDamage(f api.HistoryFinding) string {
	if f.Logins == 0 {
		return f.Day + ": " + damages[f.Damage]
	}
	return fmt.Sprintf("%s: %s (logins: %d)", f.Day, damages[f.Damage], f.Logins)
}

func historyCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check",
		Short: "Check that no login was changed, added or removed",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			event := api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionRead, Object: "history"}
			return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) error {
				result, err := s.HistoryUpkeep().Check(cmd.Context())
				if err != nil {
					return err
				}
				out := cmd.OutOrStdout()
				for _, f := range result.Findings {
					fmt.Fprintln(out, describeDamage(f))
				}
				if len(result.Findings) > 0 {
					return errHistoryDamaged
				}
				_, err = fmt.Fprintf(out, "History is intact (logins: %d, days: %d).\n", result.Logins, result.Days)
				return err
			})
		},
	}
}
