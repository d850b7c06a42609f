package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func privacyCommand() *cobra.Command {
	return schemeDirFlag(group("privacy", "See what is kept, that it is removed in time, and that it is right",
		privacyRegisterCommand(), privacyReportCommand(), privacyCheckCommand(), privacyMendCommand()))
}

func privacyReportCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "report",
		Short: "Show how retention last ran, and the latest data-quality report",
		Long:  "Show how retention last ran, and the latest data-quality report.\nThe exit status is 1 if either needs attention.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var state privacyState
			event := api.AuditEvent{Kind: api.KindTechnicalManagement, Action: api.ActionRead, Object: "retention"}
			err := administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) (err error) {
				state.Retention = s.Office.Upkeep().Jobs(cmd.Context())
				state.Quality, err = s.Office.Upkeep().Quality(cmd.Context())
				return err
			})
			if err != nil {
				return err
			}
			if err := state.print(cmd.OutOrStdout(), asJSON); err != nil {
				return err
			}
			if slices.ContainsFunc(state.Retention, func(j upkeep.Job) bool { return j.Health != upkeep.Fine }) {
				return errors.New("retention is not up to date: see that the scheme runs, and read its log")
			}
			return verdictOn(state.Quality)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func privacyCheckCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Make a data-quality report now",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var state privacyState
			event := api.AuditEvent{Kind: api.KindTechnicalManagement, Action: api.ActionRead, Object: "data-quality"}
			err := administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) (err error) {
				if _, err = s.Office.Upkeep().Check(cmd.Context(), scheme.Operator()); err == nil {
					state.Quality, err = s.Office.Upkeep().Quality(cmd.Context())
				}
				return err
			})
			if err != nil {
				return err
			}
			return errors.Join(state.print(cmd.OutOrStdout(), asJSON), verdictOn(state.Quality))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func verdictOn(q upkeep.Quality) error {
	switch {
	case q.Sound():
		return nil
	case q.Overdue || !q.Report.Complete():
		return errors.New("the data-quality report is overdue or incomplete: see that all compartments run, then run 'sluier privacy check'")
	case len(q.Report.History.Findings) > 0:
		return errHistoryDamaged
	case q.Report.Differences > 0:
		return errors.New("copies of cards differ from the issuer's: run 'sluier privacy mend', then 'sluier privacy check'")
	}
	return errors.New("there are copies of cards that the issuer does not have: if it was not restored from a backup, report a security incident")
}

func privacyMendCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "mend [CARD]...",
		Short: "Send the state of these cards again, or of all whose copies differ",
		RunE: func(cmd *cobra.Command, args []string) error {
			var cards []api.CardID
			for _, id := range args {
				cards = append(cards, api.CardID(id))
			}
			event := api.AuditEvent{Kind: api.KindFunctionalManagement, Action: api.ActionUpdate, Object: "data-quality"}
			return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) error {
				var mended, refused int
				err := s.Office.Upkeep().Mend(cmd.Context(), scheme.Operator(), cards, func(card api.CardID, refusal error) {
					if refusal == nil {
						mended++
						return
					}
					refused++
					fmt.Fprintf(cmd.ErrOrStderr(), "%.40s: %v\n", card, refusal)
				})
				fmt.Fprintf(cmd.OutOrStdout(), "in order now: %d, refused: %d\n", mended, refused)
				if err == nil && refused > 0 {
					return errors.New("not every card could be mended")
				}
				return err
			})
		},
	}
}
