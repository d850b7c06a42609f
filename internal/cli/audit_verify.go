package cli

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
)

func auditVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify --dir D [--checkpoint FILE]... [--key FILE]",
		Short: "Check the whole log against its signed checkpoints",
		Long: `Check every record against the log's signed checkpoints, also while the scheme
runs. Only a checkpoint that was kept elsewhere exposes someone who has the
log's key. If the log is sound and can be written, the check is recorded in it.`,
		Args: cobra.NoArgs,
	}
	kept := cmd.Flags().StringArray("checkpoint", nil, "a `file` with a checkpoint that was kept elsewhere")
	key := cmd.Flags().String("key", "", "a `file` with the log's public key, instead of the one beside the log")
	readOnly := cmd.Flags().Bool("read-only", false, "do not record the check; for a copy or a backup")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		v, err := readAuditVerification(*key, *kept)
		if err != nil {
			return err
		}
		report, err := verifyAuditLog(cmd, v)
		if err != nil {
			return err
		}
		if err := printAuditReport(cmd.OutOrStdout(), report, len(*kept)); err != nil || *readOnly {
			return err
		}
		if err := withAuditLog(cmd, func(log *audit.Log) error {
			by := auditOperator()
			return log.Record(cmd.Context(), api.AuditEvent{
				Kind: api.KindSecurityManagement, Application: "audit", Actor: by.Actor, Origin: by.Origin, Client: by.Client,
				Action: api.ActionRead, Object: "audit:verification", Outcome: api.Success,
				Content: fmt.Sprintf("records=%d root=%s outside-checkpoints=%d", report.Tree.N, report.Tree.Hash, len(*kept)),
			})
		}); err != nil {
			fmt.Fprintln(cmd.ErrOrStderr(), "This check is not recorded in the log, which could not be written:", err)
		}
		return nil
	}
	return schemeDirFlag(cmd)
}

func readAuditVerification(keyFile string, checkpointFiles []string) (v audit.Verification, err error) {
	if keyFile != "" {
		if v.Key, err = readAuditKey(keyFile); err != nil {
			return v, err
		}
	}
	for _, file := range checkpointFiles {
		signed, err := readAuditCheckpoint(file)
		if err != nil {
			return v, err
		}
		v.Checkpoints = append(v.Checkpoints, signed)
	}
	return v, nil
}

func verifyAuditLog(cmd *cobra.Command, v audit.Verification) (audit.Report, error) {
	at, err := auditStore(cmd)
	if err != nil {
		return audit.Report{}, err
	}
	db, err := audit.OpenReadOnly(cmd.Context(), at)
	if err != nil {
		return audit.Report{}, err
	}
	defer db.Close()
	if stderr := cmd.ErrOrStderr(); onTerminal(stderr) {
		// One more than the records, because the log may grow meanwhile.
		bar := progressbar.NewOptions64(1, progressbar.OptionSetWriter(stderr), progressbar.OptionSetDescription("Verifying"),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		defer func() { _ = bar.Finish() }()
		v.Progress = func(done, total int64) {
			if bar.GetMax64() != total+1 {
				bar.ChangeMax64(total + 1)
			}
			_ = bar.Set64(done) // a terminal that has gone does not stop the check
		}
	}
	return audit.Verify(cmd.Context(), db, auditHome(cmd).Vault, v)
}

func printAuditReport(out io.Writer, report audit.Report, kept int) error {
	for _, finding := range report.Findings {
		fmt.Fprintln(out, finding)
	}
	if report.Omitted > 0 {
		fmt.Fprintf(out, "and %d more findings\n", report.Omitted)
	}
	if len(report.Findings) > 0 {
		return errors.New("the audit log has been altered: keep the files as evidence and report a security incident")
	}
	fmt.Fprintf(out, "The audit log is sound.\nrecords: %d\nroot: %s\ncheckpoints from outside: %d\n", report.Tree.N, report.Tree.Hash, kept)
	if e := report.Expiry; e.Records > 0 {
		fmt.Fprintf(out, "deleted by retention: the first %d, received before %s\n", e.Records, e.Before.Format(time.RFC3339))
	}
	return nil
}
