package cli

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/compartment/audit"
)

func auditWriterCommand() *cobra.Command {
	return group("writer", "Manage the outside applications that may write to the log",
		auditWriterAddCommand(), auditWriterListCommand(), auditWriterRemoveCommand())
}

func auditWriterAddCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "add --dir D --name NAME --cert FILE", Short: "Register a writer's TLS client certificate"}
	name := cmd.Flags().String("name", "", "the application, like case-files; repeat a name to add its next certificate")
	file := cmd.Flags().String("cert", "", "a `file` with its certificate, in PEM or DER")
	cobra.CheckErr(cmd.MarkFlagRequired("name"))
	cobra.CheckErr(cmd.MarkFlagRequired("cert"))
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		certificate, err := readCertificate(*file)
		if err != nil {
			return err
		}
		w, err := log.AddWriter(cmd.Context(), auditOperator(), *name, certificate)
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "%s may write until %s with the certificate %s\n", w.Name, w.Expires.Format(time.DateOnly), w.Fingerprint)
		}
		return err
	})
}

func auditWriterListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list --dir D", Short: "List the writers and their certificates"}
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		writers, err := log.Writers(cmd.Context(), auditOperator())
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "NAME\tEXPIRES\tFINGERPRINT")
		for _, w := range writers {
			fmt.Fprintf(table, "%s\t%s\t%s\n", w.Name, w.Expires.Format(time.DateOnly), w.Fingerprint)
		}
		return table.Flush()
	})
}

func auditWriterRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "remove --dir D --name NAME [--fingerprint HEX]", Short: "Withdraw a writer, or one of its certificates"}
	name := cmd.Flags().String("name", "", "the application")
	fingerprint := cmd.Flags().String("fingerprint", "", "only the certificate with this SHA-256")
	cobra.CheckErr(cmd.MarkFlagRequired("name"))
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		return log.RemoveWriter(cmd.Context(), auditOperator(), *name, strings.ToLower(strings.ReplaceAll(*fingerprint, ":", "")))
	})
}
