package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func auditCommand() *cobra.Command {
	return group("audit", "Verify, read and feed the audit log",
		auditVerifyCommand(), auditSearchCommand(), auditExportCommand(), auditReviewCommand(),
		auditKeyCommand(), auditCheckpointCommand(), auditProveCommand(), auditCheckProofCommand(),
		auditWriterCommand())
}

// auditHome is all of the scheme that these commands open, so that they also
// work on a copy of the log alone.
func auditHome(cmd *cobra.Command) *home.Home {
	return home.New(schemeDir(cmd), "audit", time.Now, logger(cmd))
}

// auditStore returns where the log's store is, which must exist.
func auditStore(cmd *cobra.Command) (store.Location, error) {
	at, err := auditHome(cmd).Existing()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no audit log at %s: check --dir, and if it is right, report the log's loss as an incident", at)
	}
	return at, err
}

func withAuditLog(cmd *cobra.Command, do func(*audit.Log) error) error {
	if _, err := auditStore(cmd); err != nil {
		return err
	}
	h := auditHome(cmd)
	log, err := audit.Open(cmd.Context(), h, audit.Config{})
	if err == nil {
		err = do(log)
	}
	return errors.Join(err, h.Close())
}

// onAuditLog has cmd run on the log of the scheme that --dir names.
func onAuditLog(cmd *cobra.Command, run func(cmd *cobra.Command, log *audit.Log) error) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		err := withAuditLog(cmd, func(log *audit.Log) error { return run(cmd, log) })
		if errors.Is(err, api.ErrInvalid) {
			return usageError{err}
		}
		return err
	}
	return schemeDirFlag(cmd)
}

func auditOperator() api.AuditUser {
	host, _ := os.Hostname() // a record can do without
	return api.AuditUser{Actor: scheme.Operator(), Origin: api.Origin{Host: host, OS: runtime.GOOS}, Client: "sluier/" + version()}
}

// auditCell keeps a writer's text from acting on the terminal or breaking a table.
func auditCell(text string) string {
	if text == "" {
		return "-"
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
