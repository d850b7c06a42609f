package cli

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/scheme"
)

const maxStaffCertificate = 1 << 20

func staffCommand() *cobra.Command {
	return schemeDirFlag(group("staff", "Appoint the back office's first staff administrators, and list or remove staff",
		staffAddCommand(), staffListCommand(), staffRemoveCommand()))
}

func staffEvent(action api.Action, object string) api.AuditEvent {
	return api.AuditEvent{Kind: api.KindSecurityManagement, Action: action, Object: object}
}

func staffAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add --name NAME --cert FILE",
		Short: "Appoint a staff administrator, while there are fewer than two",
		Long: `Appoint a staff administrator, who then logs in at /office on the back channel
with this personal client certificate. It works while fewer than two can log in.
From then on they appoint everyone else in the office, under four eyes.`,
		Args: cobra.NoArgs,
	}
	name := cmd.Flags().String("name", "", "the person's `name`")
	path := cmd.Flags().String("cert", "", "a `file` with their certificate, in PEM or DER")
	cobra.CheckErr(cmd.MarkFlagRequired("name"))
	cobra.CheckErr(cmd.MarkFlagRequired("cert"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, err := text.ReadRaw(*path, maxStaffCertificate)
		if err != nil {
			return err
		}
		certificate, _, err := roster.ReadCertificate(file)
		if err != nil {
			return fmt.Errorf("%s: %w", *path, err)
		}
		return administer(cmd, staffEvent(api.ActionCreate, "staff"), func(s *scheme.Scheme, event *api.AuditEvent) error {
			id, err := s.Office.Roster().Found(cmd.Context(), roster.Authority{Author: scheme.Operator()}, strings.TrimSpace(*name), certificate)
			if err != nil {
				return err
			}
			event.Object = string(id)
			fmt.Fprintln(cmd.OutOrStdout(), id)
			fmt.Fprintf(cmd.ErrOrStderr(), "Appointed. They log in at %s/office/\n", s.BackchannelURL)
			return nil
		})
	}
	return cmd
}

func staffListCommand() *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "List the staff, their roles, and departures from the authorisation matrix", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administer(cmd, staffEvent(api.ActionRead, "staff"), func(s *scheme.Scheme, _ *api.AuditEvent) error {
				staff, err := s.Office.Roster().Review(cmd.Context())
				if err != nil {
					return err
				}
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "ID\tNAME\tROLES\tEXPIRES\tFINDINGS")
				for _, m := range staff {
					fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", m.ID, m.Name, roster.JoinRoles(m.Roles),
						m.Certificate.NotAfter.Format(time.DateOnly), strings.Trim(fmt.Sprint(m.Findings), "[]"))
				}
				return table.Flush()
			})
		},
	}
}

func staffRemoveCommand() *cobra.Command {
	return &cobra.Command{
		Use: "remove ID", Short: "Take someone off the staff at once, as when their key is stolen", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			id := roster.ID("staff:" + strings.TrimPrefix(args[0], "staff:"))
			return administer(cmd, staffEvent(api.ActionDelete, string(id)), func(s *scheme.Scheme, _ *api.AuditEvent) error {
				return s.Office.Roster().Remove(cmd.Context(), roster.Authority{Author: scheme.Operator()}, id)
			})
		},
	}
}
