package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func registryCommand() *cobra.Command {
	return schemeDirFlag(group("registry", "Keep the register of persons, and print its letters",
		registryImportCommand(), registryShowCommand(), registryStatusCommand(), registryExportCommand()))
}

func registryEvent(action api.Action, object string) api.AuditEvent {
	return api.AuditEvent{Kind: api.KindFunctionalManagement, Action: action, Object: "registry:" + object}
}

func registryStatusCommand() *cobra.Command {
	return &cobra.Command{
		Use: "status", Short: "Count the persons, and the letters that wait for the printer", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return administer(cmd, registryEvent(api.ActionRead, "status"), func(s *scheme.Scheme, _ *api.AuditEvent) error {
				status, err := s.Registry.Status(cmd.Context())
				if err != nil {
					return err
				}
				text := fmt.Sprintf("persons: %d\nletters waiting: %d\n", status.Persons, status.Waiting)
				if status.Waiting > 0 {
					text += "oldest: " + status.OldestWaits.Format(time.RFC3339) + "\n"
				}
				_, err = io.WriteString(cmd.OutOrStdout(), text)
				return err
			})
		},
	}
}

func registryShowCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "show",
		Short: "Show one person, and why they cannot apply",
		Long:  "Show one person, and why they cannot apply.\n\nThe BSN comes from standard input, to keep it out of the shell's history.",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("give the BSN on standard input, not as an argument")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			if onTerminal(cmd.InOrStdin()) {
				fmt.Fprint(cmd.ErrOrStderr(), "BSN: ")
			}
			line, err := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), 100)).ReadString('\n')
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			bsn, err := polymorph.ParseBSN(strings.TrimSpace(line))
			if err != nil {
				return err
			}
			var extract registry.Extract
			err = administer(cmd, registryEvent(api.ActionRead, "person"), func(s *scheme.Scheme, _ *api.AuditEvent) (err error) {
				extract, err = s.Registry.Extract(cmd.Context(), bsn)
				return err
			})
			if err != nil {
				return err
			}
			word := map[bool]string{false: "no", true: "yes"}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "name: %s\nborn: %s\naddress: %s\ndeceased: %s\nunder investigation: %s\nopted out: %s\n",
				extract.Name, extract.Born, strings.Join(extract.Address, ", "),
				word[extract.Deceased], word[extract.Investigation], word[extract.OptedOut])
			return err
		},
	}
}
