package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func eckidImportCommand() *cobra.Command {
	var in eckid.Import
	cmd := atDesk("import FILE...", "Read DUO's files of schools and boards", cobra.MinimumNArgs(1), api.ActionUpdate,
		func(cmd *cobra.Command, files []string, desk *eckid.Service) (err error) {
			notes := cmd.ErrOrStderr()
			if in.Register, err = eckid.ReadDUO(files, func(note string) { fmt.Fprintln(notes, note) }); err != nil {
				return fmt.Errorf("nothing was imported: %w", err)
			}
			in.Actor = scheme.Operator()
			sum, err := desk.Import(cmd.Context(), in)
			if err != nil {
				return err
			}
			removed := 0
			if in.Prune {
				removed = sum.Absent
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "boards: %d, schools: %d (new: %d, moved to another board: %d, removed: %d)\n",
				len(in.Register.Boards), len(in.Register.Schools), sum.Added, sum.Moved, removed)
			if sum.WithoutTerms > 0 {
				fmt.Fprintf(notes, "Schools that are refused until their board accepts the terms: %d. See --accept-terms, or 'sluier eckid terms'.\n", sum.WithoutTerms)
			}
			return err
		})
	cmd.Long = `Read DUO's files of schools and boards, as published or saved by a spreadsheet.

Import newer files to bring the lists up to date: a school follows its new board,
and boards keep the terms that they accepted. If one row is wrong, nothing changes.`
	cmd.Flags().BoolVar(&in.AcceptTerms, "accept-terms", false, "record that every board in these files has accepted the terms of use")
	cmd.Flags().BoolVar(&in.Prune, "prune", false, "remove the schools that are in none of these files; give the files of all sectors")
	return cmd
}
