package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

func init() { commands = append(commands, auditCommand) }

func auditCommand() *cobra.Command {
	return group("audit", "Verify, read and feed the audit log",
		auditVerifyCommand(), auditSearchCommand(), auditExportCommand(), auditReviewCommand(),
		auditKeyCommand(), auditCheckpointCommand(), auditProveCommand(), auditCheckProofCommand(),
		auditWriterCommand())
}

// An auditDir is a scheme's folder, of which these commands open only the log.
type auditDir string

func auditDirFlag(cmd *cobra.Command) *auditDir {
	dir := cmd.Flags().String("dir", "", "the scheme's `folder`")
	cobra.CheckErr(cmd.MarkFlagRequired("dir"))
	return (*auditDir)(dir)
}

func (d auditDir) home(cmd *cobra.Command) *home.Home {
	return home.New(string(d), "audit", time.Now, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
}

// file returns the path of the store, which must exist.
func (d auditDir) file() (string, error) {
	path := filepath.Join(string(d), "audit", "audit.db")
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no audit log at %s: check --dir, and if it is right, report the log's loss as an incident", path)
	}
	return path, err
}

func (d auditDir) use(cmd *cobra.Command, do func(*audit.Log) error) error {
	if _, err := d.file(); err != nil {
		return err
	}
	h := d.home(cmd)
	log, err := audit.Open(cmd.Context(), h, audit.Config{})
	if err == nil {
		err = do(log)
	}
	return errors.Join(err, h.Close())
}

// onAuditLog gives cmd the flag --dir, and has it run on that scheme's log.
func onAuditLog(cmd *cobra.Command, run func(cmd *cobra.Command, log *audit.Log) error) *cobra.Command {
	dir := auditDirFlag(cmd)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return dir.use(cmd, func(log *audit.Log) error {
			err := run(cmd, log)
			if errors.Is(err, api.ErrInvalid) {
				return usageError{err}
			}
			return err
		})
	}
	return cmd
}

// auditOperator is whoever runs the command, as the operating system knows them.
func auditOperator() api.AuditUser {
	name := "uid-" + strconv.Itoa(os.Getuid())
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	host, _ := os.Hostname() // a record can do without
	return api.AuditUser{Actor: "operator:" + name, Origin: api.Origin{Host: host, OS: runtime.GOOS}, Client: "sluier/" + version()}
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
