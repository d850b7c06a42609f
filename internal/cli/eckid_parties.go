package cli

import (
	"errors"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func eckidSupplierCommand() *cobra.Command {
	return group("supplier", "Keep the list of qualified suppliers",
		atDesk("add OIN NAME", "Let a supplier call this environment", cobra.ExactArgs(2), api.ActionUpdate,
			func(cmd *cobra.Command, args []string, desk *eckid.Service) error {
				supplier := api.EckSupplier{OIN: eck.OIN(args[0]), Name: args[1], Qualified: true}
				return desk.SetSupplier(cmd.Context(), api.EckSupplierChange{Actor: scheme.Operator(), Supplier: supplier})
			}),
		atDesk("suspend OIN", "Refuse a supplier until it is added again", cobra.ExactArgs(1), api.ActionUpdate, suspendSupplier),
		atDesk("list", "List the suppliers", cobra.NoArgs, api.ActionRead, listSuppliers))
}

func suspendSupplier(cmd *cobra.Command, args []string, desk *eckid.Service) error {
	suppliers, err := desk.Suppliers(cmd.Context(), struct{}{})
	if err != nil {
		return err
	}
	for _, supplier := range suppliers {
		if supplier.OIN == eck.OIN(args[0]) {
			supplier.Qualified = false
			return desk.SetSupplier(cmd.Context(), api.EckSupplierChange{Actor: scheme.Operator(), Supplier: supplier})
		}
	}
	return fmt.Errorf("%w: no supplier has that OIN; see 'sluier eckid supplier list'", api.ErrNotFound)
}

func listSuppliers(cmd *cobra.Command, _ []string, desk *eckid.Service) error {
	suppliers, err := desk.Suppliers(cmd.Context(), struct{}{})
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "OIN\tQUALIFIED\tNAME")
	for _, s := range suppliers {
		fmt.Fprintf(table, "%s\t%t\t%s\n", s.OIN, s.Qualified, s.Name)
	}
	return table.Flush()
}

func eckidTermsCommand() *cobra.Command {
	set := func(use, short string, accepted bool) *cobra.Command {
		return atDesk(use, short, cobra.ExactArgs(1), api.ActionUpdate, func(cmd *cobra.Command, args []string, desk *eckid.Service) error {
			err := desk.SetTerms(cmd.Context(), api.EckTermsChange{Actor: scheme.Operator(), Board: eck.Board(args[0]), Accepted: accepted})
			if errors.Is(err, api.ErrNotFound) {
				return fmt.Errorf("%w: no board has that number of five digits; import DUO's files first", err)
			}
			return err
		})
	}
	return group("terms", "Record whether a school board accepts the terms of use",
		set("accept BOARD", "Let the board's schools in", true), set("withdraw BOARD", "Refuse the board's schools", false))
}
