package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func issuerDeskCommand() *cobra.Command {
	add := &cobra.Command{Use: "add NAME CERTIFICATE", Short: "Register a desk's TLS client certificate, from a PEM or DER file", Args: cobra.ExactArgs(2)}
	add.RunE = onDesks(api.ActionCreate, func(cmd *cobra.Command, i *issuer.Issuer, args []string) ([]issuer.Desk, error) {
		certificate, err := readCertificate(args[1])
		if err != nil {
			return nil, err
		}
		desk, err := i.AddDesk(cmd.Context(), args[0], certificate)
		return []issuer.Desk{desk}, err
	})
	list := &cobra.Command{Use: "list", Short: "List the desks: name, expiry and fingerprint", Args: cobra.NoArgs}
	list.RunE = onDesks(api.ActionRead, func(cmd *cobra.Command, i *issuer.Issuer, _ []string) ([]issuer.Desk, error) {
		return i.Desks(cmd.Context())
	})
	remove := &cobra.Command{Use: "remove NAME", Short: "Withdraw all certificates of a desk", Args: cobra.ExactArgs(1)}
	remove.RunE = onDesks(api.ActionDelete, func(cmd *cobra.Command, i *issuer.Issuer, args []string) ([]issuer.Desk, error) {
		return nil, i.RemoveDesk(cmd.Context(), args[0])
	})
	return group("desk", "Manage the desks that may use the issuer's JSON API", add, list, remove)
}

func onDesks(action api.Action, run func(*cobra.Command, *issuer.Issuer, []string) ([]issuer.Desk, error)) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		event := api.AuditEvent{Kind: api.KindSecurityManagement, Action: action, Object: "desks"}
		if len(args) > 0 {
			event.Object = fmt.Sprintf("desk:%.40s", args[0])
		}
		return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) error {
			desks, err := run(cmd, s.Issuer, args)
			if err != nil {
				return err
			}
			for _, d := range desks {
				fmt.Fprintln(cmd.OutOrStdout(), d.Name, d.Expires.Format(time.DateOnly), d.Fingerprint)
			}
			return nil
		})
	}
}
