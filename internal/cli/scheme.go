package cli

import (
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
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

// administer opens the scheme that --dir names, and runs a command on it under
// the eye of the audit log. The event needs its kind, action and object.
func administer(cmd *cobra.Command, event api.AuditEvent, run func(*scheme.Scheme, *api.AuditEvent) error) error {
	s, err := scheme.Open(cmd.Context(), scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)})
	if err != nil {
		return err
	}
	event.Content = cmd.CommandPath()
	err = s.Administer(cmd.Context(), event, func(event *api.AuditEvent) error { return run(s, event) })
	return errors.Join(err, s.Close())
}
