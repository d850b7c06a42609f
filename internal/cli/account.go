package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func accountCommand() *cobra.Command {
	cmd := group("account", "Look after citizens' accounts",
		accountShowCommand(),
		accountOrder("release", "Lift a block, a suspension or a lock-out", "released", api.ActionUpdate, api.AccountDesk.Release),
		accountOrder("suspend", "Refuse an account's logins until it is released", "suspended", api.ActionUpdate, api.AccountDesk.Suspend),
		accountOrder("delete", "Remove an account with all its means", "deleted", api.ActionDelete, api.AccountDesk.Delete),
		accountPolicyCommand())
	cmd.Long = `Look after citizens' accounts.

ACCOUNT is a username, or "account:ID" as in an alert and the audit log, or "bsn:BSN".`
	return schemeDirFlag(cmd)
}

// onAccount runs a command on the account that its argument names.
func onAccount(cmd *cobra.Command, name string, action api.Action, run func(api.AccountDesk, api.DeskOrder) error) error {
	order := api.DeskOrder{Officer: scheme.Operator(), Username: name}
	var bsn polymorph.BSN
	if id, ok := strings.CutPrefix(name, "account:"); ok {
		order.ID = api.AccountID(id)
	} else if digits, ok := strings.CutPrefix(name, "bsn:"); ok {
		var err error
		if bsn, err = polymorph.ParseBSN(digits); err != nil {
			return usagef("%w", err)
		}
	}
	event := api.AuditEvent{Kind: api.KindSecurityManagement, Action: action, Object: "accounts"}
	return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) (err error) {
		if !bsn.IsZero() {
			if order.Subject, err = s.Peers(wire.Accounts).Activation.Direct(cmd.Context(), api.DirectOrder{BSN: bsn, Recipient: api.AccountsParty.OIN}); err != nil {
				return err
			}
		}
		if err = run(s.Accounts, order); errors.Is(err, api.ErrNotFound) {
			return fmt.Errorf("%w; name it by its username, as account:ID or as bsn:BSN", err)
		}
		return errors.Join(err, s.Accounts.FlushAudit(cmd.Context()))
	})
}

func accountOrder(use, short, result string, action api.Action, give func(api.AccountDesk, context.Context, api.DeskOrder) error) *cobra.Command {
	var reason string
	cmd := &cobra.Command{
		Use: use + " ACCOUNT --reason REASON", Short: short, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if strings.TrimSpace(reason) == "" {
				return usagef("say why with --reason; it goes into the audit log")
			}
			err := onAccount(cmd, args[0], action, func(desk api.AccountDesk, order api.DeskOrder) error {
				order.Reason = reason
				return give(desk, cmd.Context(), order)
			})
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), result)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&reason, "reason", "", "the `text` for the audit log, such as a case number; nothing personal")
	return cmd
}

func accountShowCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "show ACCOUNT", Short: "Show an account's state and means", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return onAccount(cmd, args[0], api.ActionRead, func(desk api.AccountDesk, order api.DeskOrder) error {
				account, err := desk.View(cmd.Context(), order)
				if err != nil {
					return err
				}
				if asJSON {
					return printJSON(cmd.OutOrStdout(), account)
				}
				return printAccount(cmd.OutOrStdout(), account)
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printAccount(w io.Writer, a api.Account) error {
	day := func(t time.Time) string {
		if t.IsZero() {
			return "-"
		}
		return t.Format(time.DateOnly)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Account\t%s\nUsername\t%s\nState\t%s since %s\nLast login\t%s\nAlways two factors\t%t\n\n",
		a.ID.Actor(), a.Username, a.State, day(a.StateSince), day(a.LastLogin.Time), a.AlwaysTwoFactors)
	fmt.Fprintln(table, "MEANS\tSTATUS\tLEVEL\tADDED\tUNTIL\tNAME")
	for _, m := range a.Means {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", m.Means, m.Status, m.Level, day(m.Added), day(m.Until), m.Label)
	}
	return table.Flush()
}
