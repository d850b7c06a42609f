package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/scheme"
)

const defaultDir = "sluier-sandbox"

// schemeDirFlag gives a command, and those under it, the flag that names the scheme.
func schemeDirFlag(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentFlags().String("dir", defaultDir, "the scheme's `folder`")
	return cmd
}

func schemeDir(cmd *cobra.Command) string { return cmd.Flag("dir").Value.String() }

func logger(cmd *cobra.Command) *slog.Logger {
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
}

// needs says which compartments' folders a command must be run beside. History
// has no right to ask activation for a pseudonym: it could then try every BSN.
var needs = map[string][]wire.Compartment{
	"account":        {wire.Accounts},
	"bsnk":           {wire.BSNk},
	"eckid":          {wire.EckID},
	"history":        {wire.History},
	"history import": {wire.Activation},
	"issuer":         {wire.Issuer},
	"privacy":        {wire.Office},
	"key provider":   {wire.Office},
	"key set":        {wire.Keys},
	"key signing":    {wire.Gateway},
	"provider":       {wire.Office},
	"registry":       {wire.Registry},
	"restore replay": {wire.Issuer, wire.Status},
	"staff":          {wire.Office},
}

func checkNeeds(cmd *cobra.Command, s *scheme.Scheme) error {
	for command, compartments := range needs {
		for _, c := range compartments {
			if strings.HasPrefix(cmd.CommandPath()+" ", "sluier "+command+" ") && !s.Runs(c) {
				return fmt.Errorf("this command needs the folder of %s, and %s has %s: run it where that folder is", c, s.Dir, scheme.List(s.Here))
			}
		}
	}
	return nil
}

// administer opens the scheme that --dir names, and runs a command on it under
// the eye of the audit log. The event needs its kind, action and object.
func administer(cmd *cobra.Command, event api.AuditEvent, run func(*scheme.Scheme, *api.AuditEvent) error) error {
	s, err := scheme.Open(cmd.Context(), scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)})
	if err != nil {
		return err
	}
	if err := checkNeeds(cmd, s); err != nil {
		return errors.Join(err, s.Close())
	}
	event.Content = cmd.CommandPath()
	err = s.Administer(cmd.Context(), event, func(event *api.AuditEvent) error { return run(s, event) })
	return errors.Join(err, s.Close())
}
