package cli

import (
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/polymorph"
)

func decryptCommand() *cobra.Command {
	var (
		keys    ringFlags
		form    = pseudonymForm("der")
		closing int
		sender  polymorph.OIN
	)
	cmd := &cobra.Command{
		Use:   "decrypt --keys PATH [MESSAGE]",
		Short: "Verify and decrypt encrypted identities and pseudonyms",
		Long: `Verify and decrypt an encrypted identity or pseudonym (VI, VP, DEI or DEP).

Without MESSAGE, read one message per line from standard input. Each line gives
one line, in the same order: the BSN, the pseudonym, or "error: " and the cause.
An empty line gives an empty line. The exit status is 1 if any line failed.`,
		Example: `  sluier decrypt --keys keys/ MIIByQYKYIQQAYdr...
  sluier decrypt --keys keys/ < messages.txt > results.txt`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ring, err := keys.load(cmd)
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("closing-key") {
				ring = ring.WithClosingKey(closing)
			}
			if cmd.Flags().Changed("sender") {
				ring = ring.WithSender(sender)
			}
			return answerLines(cmd, args, decryptLines(ring, form))
		},
	}
	keys.register(cmd)
	form.register(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&keys.schemeKeys, "scheme-key", nil, "the scheme's public key Y, Z or U as `BASE64`, if it is not among the key files; may be repeated")
	flags.IntVar(&closing, "closing-key", 0, "make pseudonyms with this `VERSION` of the closing key (default: the message's key set version)")
	flags.TextVar(&sender, "sender", sender, "refuse a DEI or DEP that only another party than this `OIN` may present")
	return cmd
}

func decryptLines(ring *polymorph.KeyRing, form pseudonymForm) lineWork {
	return func(jobs []*lineJob) {
		messages := make([]*polymorph.Message, len(jobs))
		for i, job := range jobs {
			messages[i], job.err = polymorph.ParseMessage(job.input)
		}
		results, errs := ring.DecryptBatch(messages)
		for i, job := range jobs {
			switch result := results[i]; {
			case job.err != nil:
			case errs[i] != nil:
				job.err = errs[i]
			case result.Identity.IsZero():
				job.answer = form.of(result.Pseudonym)
			default:
				job.answer = result.Identity.Standard()
			}
		}
	}
}
