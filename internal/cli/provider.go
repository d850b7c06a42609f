package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func providerCommand() *cobra.Command {
	return schemeDirFlag(group("provider", "Manage the service providers of a scheme",
		providerNewCommand(), providerAddCommand(), providerCheckCommand(), providerListCommand(), providerShowCommand(),
		onProvider("remove", "Remove a provider", api.ActionDelete, removeProvider),
		onProvider("disable", "Refuse a provider's logins for now", api.ActionUpdate, switchProvider(true)),
		onProvider("enable", "Allow a provider's logins again", api.ActionUpdate, switchProvider(false)),
	))
}

func providerEvent(action api.Action, object string) api.AuditEvent {
	return api.AuditEvent{Kind: api.KindFunctionalManagement, Action: action, Object: object}
}

func providerListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the providers",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administer(cmd, providerEvent(api.ActionRead, "providers"), func(s *scheme.Scheme, _ *api.AuditEvent) error {
				providers, err := s.Catalogue().Providers(cmd.Context())
				if err != nil {
					return err
				}
				if asJSON {
					return printJSON(cmd.OutOrStdout(), providers)
				}
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "NAME\tOIN\tIDENTIFIER\tLEVEL\tSTATE\tENTITY ID")
				for _, p := range providers {
					fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", p.Name, p.OIN, p.Identifier, levelFor(p.Level, p.RiskClass), providerState(p), p.EntityID)
				}
				return table.Flush()
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func providerShowCommand() *cobra.Command {
	var asJSON bool
	cmd := onProvider("show", "Show a provider", api.ActionRead, func(cmd *cobra.Command, _ *scheme.Scheme, p api.Provider) error {
		if asJSON {
			return printJSON(cmd.OutOrStdout(), p)
		}
		return printProvider(cmd.OutOrStdout(), p)
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

type providerAction func(*cobra.Command, *scheme.Scheme, api.Provider) error

// onProvider makes a command about one provider.
func onProvider(verb, short string, action api.Action, act providerAction) *cobra.Command {
	var oin string
	cmd := &cobra.Command{
		Use:   verb + " PROVIDER",
		Short: short,
		Long:  short + ". PROVIDER is its entity ID, its OIN or its name.",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if oin != "" {
				args = append(args, oin)
			}
			if len(args) != 1 {
				return usagef("name one provider, by its entity ID, OIN or name")
			}
			return administer(cmd, providerEvent(action, "providers"), func(s *scheme.Scheme, event *api.AuditEvent) error {
				p, err := s.FindProvider(cmd.Context(), args[0])
				if err != nil {
					return err
				}
				event.Object = "provider:" + p.OIN.String()
				return act(cmd, s, p)
			})
		},
	}
	cmd.Flags().StringVar(&oin, "oin", "", "the provider's `OIN`, in place of PROVIDER")
	return cmd
}

func removeProvider(cmd *cobra.Command, s *scheme.Scheme, p api.Provider) error {
	if err := s.RemoveProvider(cmd.Context(), p); err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Removed %s.\n", p.Name)
	return nil
}

func switchProvider(disabled bool) providerAction {
	return func(cmd *cobra.Command, s *scheme.Scheme, p api.Provider) error {
		if err := s.Catalogue().Switch(cmd.Context(), api.ProviderSwitch{EntityID: p.EntityID, Disabled: disabled}); err != nil {
			return err
		}
		p.Disabled = disabled
		fmt.Fprintf(cmd.OutOrStdout(), "%s is %s.\n", p.Name, providerState(p))
		return nil
	}
}

func providerState(p api.Provider) string {
	if p.Disabled {
		return "disabled"
	}
	return "enabled"
}

// levelFor raises a level to what a risk class needs, if one was declared.
func levelFor(level assurance.Level, class api.RiskClass) assurance.Level {
	needed, _ := class.Level(api.PresetDefault) // zero without a class
	return max(level, needed)
}

func describeLevel(level assurance.Level, class api.RiskClass) string {
	if class == "" {
		return level.String()
	}
	return fmt.Sprintf("%s, risk class %s", levelFor(level, class), class)
}

func printProvider(w io.Writer, p api.Provider) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Name\t%s\n", p.Name)
	if p.Protocol == api.OIDC {
		fmt.Fprintf(table, "Client ID\t%s\n", p.EntityID)
	} else {
		fmt.Fprintf(table, "Entity ID\t%s\n", p.EntityID)
	}
	if p.ClientSecret != "" {
		fmt.Fprintf(table, "Client secret\t%s\n", string(p.ClientSecret))
	}
	fmt.Fprintf(table, "OIN\t%s\nIdentifier\t%s\nMinimum level\t%s\nState\t%s\n", p.OIN, p.Identifier, describeLevel(p.Level, p.RiskClass), providerState(p))
	if p.Mandates {
		fmt.Fprintln(table, "Mandates\ta representative can log in")
	}
	if p.SSOConfirm {
		fmt.Fprintf(table, "SSO domain\t%s, after the citizen confirms\n", p.SSODomain)
	} else if p.SSODomain != "" {
		fmt.Fprintf(table, "SSO domain\t%s\n", p.SSODomain)
	}
	if p.Supplier != "" {
		fmt.Fprintf(table, "Supplier\t%s\n", p.Supplier)
	}
	for _, s := range p.Services {
		fmt.Fprintf(table, "Service\t%s (%s)\n", s.UUID, describeLevel(max(s.Level, p.Level), max(s.RiskClass, p.RiskClass)))
	}
	for _, url := range p.Endpoints {
		fmt.Fprintf(table, "Answers go to\t%s\n", url)
	}
	for _, c := range p.Certificates {
		fmt.Fprintf(table, "Certificate\t%s, until %s: %q\n", c.Use, c.NotAfter.Format(time.DateOnly), c.Subject)
	}
	var allowances []string
	if p.AllowSHA1 {
		allowances = append(allowances, "SHA-1 signatures")
	}
	if p.SubstantieelAsMidden {
		allowances = append(allowances, "Substantieel reported as Midden")
	}
	if len(allowances) > 0 {
		fmt.Fprintf(table, "On SAML 3.x\t%s\n", strings.Join(allowances, ", "))
	}
	return table.Flush()
}

func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
