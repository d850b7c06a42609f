package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func issuerCommand() *cobra.Command {
	cmd := group("issuer", "Issue cards and change their status",
		issuerApplyCommand(), issuerPersonaliseCommand(), issuerListCommand(), issuerDeskCommand())
	cmd.Long = "Issue cards and change their status. A new card takes apply, personalise and hand-over."
	for step, short := range map[api.CardStep]string{
		api.StepHandOver:        "Record that the holder has the card, and send the PIN letter",
		api.StepBlock:           "Block logging in, until the holder unblocks it with a code",
		api.StepRevoke:          "End logging in for good; the document stays valid",
		api.StepSuspend:         "Suspend a driving licence",
		api.StepLiftSuspension:  "End the suspension of a driving licence",
		api.StepWithdraw:        "End the document itself, as lost, replaced or void",
		api.StepSendPUK:         "Send the holder a letter with the PUK",
		api.StepSendUnblockCode: "Send the holder of a blocked card a letter with a code",
	} {
		cmd.AddCommand(issuerStepCommand(step, short))
	}
	return schemeDirFlag(cmd)
}

func onIssuer(cmd *cobra.Command, action api.Action, run func(*scheme.Scheme) error) error {
	event := api.AuditEvent{Kind: api.KindFunctionalManagement, Action: action, Object: "issuer"}
	return administer(cmd, event, func(s *scheme.Scheme, _ *api.AuditEvent) error { return run(s) })
}

func holderFlag(cmd *cobra.Command) func() (polymorph.BSN, error) {
	typed := cmd.Flags().String("bsn", "", "the holder's `BSN`")
	cobra.CheckErr(cmd.MarkFlagRequired("bsn"))
	return func() (polymorph.BSN, error) {
		bsn, err := polymorph.ParseBSN(*typed)
		if err != nil {
			return bsn, usagef("--bsn: %w", err)
		}
		return bsn, nil
	}
}

func issuerApplyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "apply --bsn BSN --kind KIND --officer ID --evidence TEXT",
		Short:   "Record an application with its face-to-face check, and print the card's id",
		Example: "  sluier issuer apply --bsn 999990019 --kind licence --officer 0042 --evidence passport",
		Args:    cobra.NoArgs,
	}
	var a issuer.Application
	holder, flags := holderFlag(cmd), cmd.Flags()
	flags.StringVar((*string)(&a.Means), "kind", "", "licence or identity-card")
	flags.StringVar(&a.Born, "born", "", "the `date` of birth as YYYY-MM-DD, for an identity card")
	flags.StringVar((*string)(&a.Language), "language", string(pages.Dutch), "of the letters: nl or en")
	flags.StringVar(&a.Check.Officer, "officer", "", "the staff number of whoever saw the applicant")
	flags.StringVar(&a.Check.Evidence, "evidence", "", "what the applicant showed")
	for _, name := range []string{"kind", "officer", "evidence"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if a.BSN, err = holder(); err != nil {
			return err
		}
		return onIssuer(cmd, api.ActionCreate, func(s *scheme.Scheme) error {
			card, err := s.Issuer.Apply(cmd.Context(), scheme.Operator(), a)
			if errors.Is(err, api.ErrInvalid) {
				return usageError{err}
			}
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), card.ID)
			}
			return err
		})
	}
	return cmd
}

func issuerPersonaliseCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "personalise ID [--out FILE]", Short: "Make the card of an application, and print the name of its file", Args: cobra.ExactArgs(1)}
	out := cmd.Flags().String("out", "", "the card's new `file`; a sandbox by default keeps it with its other cards")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return onIssuer(cmd, api.ActionUpdate, func(s *scheme.Scheme) error {
			file := *out
			if file == "" && !s.Test {
				return usagef("name the card's file with --out")
			}
			// A card is made once, so its place is claimed first.
			if file != "" {
				claimed, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
				if err != nil {
					return fmt.Errorf("%w; choose another name with --out", err)
				}
				claimed.Close()
			}
			product, err := s.Issuer.Personalise(cmd.Context(), scheme.Operator(), cardID(args))
			if err != nil {
				_ = os.Remove(file) // the empty one, if any
				return err
			}
			if file == "" {
				file = wallet.File(s.Dir, product.Card)
			}
			if err := vault.At(filepath.Dir(file)).Put(filepath.Base(file), product.File); err != nil {
				return fmt.Errorf("the card is lost; withdraw it and apply again: %w", err)
			}
			fmt.Fprintln(cmd.OutOrStdout(), file)
			return nil
		})
	}
	return cmd
}

func cardID(args []string) api.CardID { return api.CardID(strings.ToUpper(strings.TrimSpace(args[0]))) }

func issuerStepCommand(step api.CardStep, short string) *cobra.Command {
	return &cobra.Command{Use: string(step) + " ID", Short: short, Args: cobra.ExactArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
		return onIssuer(cmd, api.ActionUpdate, func(s *scheme.Scheme) error {
			card, err := s.Issuer.ChangeCard(cmd.Context(), api.CardOrder{Actor: scheme.Operator(), Card: cardID(args), Step: step})
			if err != nil {
				return err
			}
			return printCards(cmd, card)
		})
	}}
}

func issuerListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list --bsn BSN", Short: "List a person's cards", Args: cobra.NoArgs}
	holder := holderFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		bsn, err := holder()
		if err != nil {
			return err
		}
		return onIssuer(cmd, api.ActionSearch, func(s *scheme.Scheme) error {
			cards, err := s.Issuer.FindCards(cmd.Context(), api.CardSearch{Actor: scheme.Operator(), BSN: bsn})
			if err != nil {
				return err
			}
			return printCards(cmd, cards...)
		})
	}
	return cmd
}

func printCards(cmd *cobra.Command, cards ...api.Card) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tKIND\tNUMBER\tSTATUS\tDOCUMENT\tEXPIRES")
	for _, c := range cards {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", c.ID, c.Means, c.Number, c.Status, c.Document, c.Expires.Format(time.DateOnly))
		if c.Pending {
			fmt.Fprintf(cmd.ErrOrStderr(), "Logins do not follow the last change of %s yet: it waits for the status compartment.\n", c.ID)
		}
	}
	return table.Flush()
}
