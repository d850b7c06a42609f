package cli

import (
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func eckidCommand() *cobra.Command {
	return group("eckid", "Run and use the schools' number service",
		eckidEnrolCommand(), eckidUnsealCommand(),
		schemeDirFlag(eckidImportCommand()), schemeDirFlag(eckidSupplierCommand()), schemeDirFlag(eckidTermsCommand()),
		schemeDirFlag(eckidLimitsCommand()), schemeDirFlag(eckidQualificationCommand()))
}

// atDesk makes a command that does one audited thing at the number service.
func atDesk(use, short string, args cobra.PositionalArgs, action api.Action, run func(*cobra.Command, []string, *eckid.Service) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		event := api.AuditEvent{Kind: api.KindFunctionalManagement, Action: action, Object: "eckid"}
		return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) error { return run(cmd, args, s.EckID) })
	}}
}
