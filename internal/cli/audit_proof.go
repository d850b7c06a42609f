package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/mod/sumdb/note"

	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

const maxAuditProof = 1 << 20

func auditKeyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "key --dir D", Short: "Print the public key that checks the log's checkpoints"}
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		_, err := fmt.Fprintln(cmd.OutOrStdout(), log.PublicKey())
		return err
	})
}

func auditCheckpointCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "checkpoint --dir D", Short: "Print the latest signed checkpoint, to keep with another party"}
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) error {
		signed, err := log.Checkpoint(cmd.Context(), auditOperator())
		if err == nil {
			_, err = fmt.Fprint(cmd.OutOrStdout(), signed)
		}
		return err
	})
}

func auditProveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prove --dir D [--id ID] [--checkpoint FILE]",
		Short: "Print a proof that the log holds a record, or extends an earlier checkpoint",
	}
	id := cmd.Flags().String("id", "", "the record to prove; the proof shows it in full")
	earlier := cmd.Flags().String("checkpoint", "", "a `file` with the earlier checkpoint")
	cmd.MarkFlagsOneRequired("id", "checkpoint")
	return onAuditLog(cmd, func(cmd *cobra.Command, log *audit.Log) (err error) {
		var since checkpoint.Signed
		if *earlier != "" {
			if since, err = readAuditCheckpoint(*earlier); err != nil {
				return err
			}
		}
		proof, err := log.Prove(cmd.Context(), auditOperator(), *id, since)
		if err != nil {
			return err
		}
		out := json.NewEncoder(cmd.OutOrStdout())
		out.SetIndent("", "  ")
		return out.Encode(proof)
	})
}

func auditCheckProofCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check-proof --key FILE [--checkpoint FILE] PROOF",
		Short: "Check a proof, without access to the log",
		Args:  cobra.ExactArgs(1),
	}
	keyFile := cmd.Flags().String("key", "", "a `file` with the log's public key")
	earlier := cmd.Flags().String("checkpoint", "", "a `file` with the checkpoint that you kept")
	cobra.CheckErr(cmd.MarkFlagRequired("key"))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		key, err := readAuditKey(*keyFile)
		if err != nil {
			return err
		}
		proof, err := readAuditProof(args[0])
		if err != nil {
			return err
		}
		var kept checkpoint.Signed
		if *earlier != "" {
			if kept, err = readAuditCheckpoint(*earlier); err != nil {
				return err
			}
		}
		tree, err := proof.Check(key, kept)
		if err != nil {
			return fmt.Errorf("the proof does not hold: %w", err)
		}
		out := cmd.OutOrStdout()
		fmt.Fprintf(out, "The proof holds for %s at %d records.\n", key.Name(), tree.N)
		if kept != "" {
			fmt.Fprintln(out, "That log extends the checkpoint you kept.")
		}
		if in := proof.Inclusion; in != nil {
			fmt.Fprintf(out, "Its record %d is:\n%s\n", in.Index, auditCell(in.Record))
		}
		return nil
	}
	return cmd
}

func readAuditProof(file string) (proof checkpoint.Proof, err error) {
	data, err := text.ReadFile(file, maxAuditProof)
	if err != nil {
		return proof, err
	}
	if err = json.Unmarshal(data, &proof); err == nil && proof.Checkpoint == "" {
		err = errors.New("it has no checkpoint")
	}
	if err != nil {
		return proof, fmt.Errorf("%s is not a proof from 'sluier audit prove': %w", file, err)
	}
	return proof, nil
}

func readAuditKey(file string) (note.Verifier, error) {
	data, err := text.ReadFile(file, checkpoint.MaxSize)
	if err != nil {
		return nil, err
	}
	key, err := note.NewVerifier(strings.TrimSpace(string(data)))
	if err != nil {
		return nil, fmt.Errorf("%s is not a log's public key: save what 'sluier audit key' prints", file)
	}
	return key, nil
}

func readAuditCheckpoint(file string) (checkpoint.Signed, error) {
	data, err := text.ReadFile(file, checkpoint.MaxSize)
	if err != nil {
		return "", err
	}
	signed, err := checkpoint.Tidy(string(data))
	if err != nil {
		return "", fmt.Errorf("%s: %w; save what 'sluier audit checkpoint' prints", file, err)
	}
	return signed, nil
}
