package cli

import (
	"crypto/x509"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/bsnk"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func bsnkCommand() *cobra.Command {
	return schemeDirFlag(group("bsnk", "Manage the outside parties that may call the polymorphic services",
		bsnkAllowCommand(), bsnkListCommand(), bsnkRemoveCommand()))
}

func callerEvent(action api.Action, object string) api.AuditEvent {
	return api.AuditEvent{Kind: api.KindSecurityManagement, Action: action, Object: object}
}

func bsnkAllowCommand() *cobra.Command {
	var oin, name string
	var files, rights, recipients []string
	cmd := &cobra.Command{
		Use:   "allow --oin OIN --name NAME --cert FILE --rights LIST",
		Short: "Admit a caller, or replace its certificates and rights",
		Long: `Admit a caller, or replace its certificates and rights.

A caller with activate or direct handles BSNs. If it also may make values for a
provider, the two together can find out whose pseudonyms that provider holds.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			caller, err := parseCaller(oin, name, rights, recipients)
			if err != nil {
				return usageError{err}
			}
			certificates := make([]*x509.Certificate, len(files))
			for i, file := range files {
				if certificates[i], err = readCertificate(file); err != nil {
					return err
				}
			}
			return administer(cmd, callerEvent(api.ActionUpdate, "caller:"+oin), func(s *scheme.Scheme, event *api.AuditEvent) error {
				if err := s.BSNk.SetCaller(cmd.Context(), caller, certificates...); err != nil {
					return err
				}
				event.Content += fmt.Sprintf(": %v for %d recipients", caller.Rights, len(caller.Recipients))
				fmt.Fprintf(cmd.OutOrStdout(), "%s may call %s at %s\n", name, commaList(caller.Rights), s.BackchannelURL+bsnk.Path)
				return nil
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&oin, "oin", "", "the caller's `OIN`, which is also in its certificate")
	flags.StringVar(&name, "name", "", "the `name` that citizens see beside its means")
	flags.StringArrayVar(&files, "cert", nil, "a `file` with its TLS client certificate; repeat it during a rollover")
	flags.StringSliceVar(&rights, "rights", nil, "a `list` out of activate, direct, transform, keys and status")
	flags.StringSliceVar(&recipients, "recipient", nil, "the `OIN` of a provider that it may make values for; may be repeated")
	for _, name := range []string{"oin", "name", "cert", "rights"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}

func parseCaller(oin, name string, rights, recipients []string) (c bsnk.Caller, err error) {
	c.Name, c.Recipients = name, make([]polymorph.OIN, len(recipients))
	for _, right := range rights {
		c.Rights = append(c.Rights, bsnk.Right(strings.ToLower(strings.TrimSpace(right))))
	}
	for i, recipient := range recipients {
		if c.Recipients[i], err = polymorph.ParseOIN(recipient); err != nil {
			return c, fmt.Errorf("--recipient: %w", err)
		}
	}
	c.OIN, err = polymorph.ParseOIN(oin)
	return c, err
}

func bsnkListCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the callers",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administer(cmd, callerEvent(api.ActionRead, "callers"), func(s *scheme.Scheme, _ *api.AuditEvent) error {
				callers, err := s.BSNk.Callers(cmd.Context())
				if err != nil {
					return err
				}
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "NAME\tOIN\tRIGHTS\tRECIPIENTS")
				for _, c := range callers {
					fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.Name, c.OIN, commaList(c.Rights), commaList(c.Recipients))
				}
				return table.Flush()
			})
		},
	}
}

func bsnkRemoveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "remove OIN",
		Short: "Withdraw a caller",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			oin, err := polymorph.ParseOIN(args[0])
			if err != nil {
				return usageError{err}
			}
			return administer(cmd, callerEvent(api.ActionDelete, "caller:"+args[0]), func(s *scheme.Scheme, _ *api.AuditEvent) error {
				return s.BSNk.RemoveCaller(cmd.Context(), oin)
			})
		},
	}
}

func commaList[T any](items []T) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(items), "[]"), " ", ",")
}
