package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/polymorph"
)

func pseudonymCommand() *cobra.Command {
	return group("pseudonym", "Convert stored pseudonyms, or move them to another organisation",
		pseudonymConvertCommand(), pseudonymExportCommand(), pseudonymImportCommand())
}

// pseudonymStep completes a command that answers one pseudonym, or one per line.
func pseudonymStep(cmd *cobra.Command, step func(ring *polymorph.KeyRing, line []byte) (string, error)) *cobra.Command {
	var keys ringFlags
	keys.register(cmd)
	cmd.Long += `

Without PSEUDONYM, read one per line from standard input. Each line gives one
line, in the same order: the result, or "error: " and the cause.`
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ring, err := keys.load(cmd)
		if err != nil {
			return err
		}
		return answerLines(cmd, args, eachLine(func(line []byte) (string, error) { return step(ring, line) }))
	}
	return cmd
}

func pseudonymConvertCommand() *cobra.Command {
	var version int
	form := pseudonymForm("der")
	cmd := &cobra.Command{
		Use:     "convert --keys PATH --to VERSION [PSEUDONYM]",
		Short:   "Convert pseudonyms to another closing key",
		Long:    "Convert pseudonyms to another version of the closing key. This needs the old\nand the new closing key.",
		Example: "  sluier pseudonym convert --keys keys/ --to 20290301 < old.txt > new.txt",
	}
	cmd.Flags().IntVar(&version, "to", 0, "`VERSION` of the new closing key")
	cobra.CheckErr(cmd.MarkFlagRequired("to"))
	form.register(cmd)
	return pseudonymStep(cmd, func(ring *polymorph.KeyRing, line []byte) (string, error) {
		p, err := ring.ParsePseudonym(line)
		if err != nil {
			return "", err
		}
		p, err = ring.Convert(p, version)
		return form.of(p), err
	})
}

func pseudonymExportCommand() *cobra.Command {
	var which polymorph.Migration
	cmd := &cobra.Command{
		Use:     "export --keys PATH [PSEUDONYM]",
		Short:   "Prepare pseudonyms for a move to another organisation",
		Long:    "Turn pseudonyms into migration pseudonyms with a migration source key. Only the\nholder of the matching target key can import them.",
		Example: "  sluier pseudonym export --keys source.pem < ours.txt > moving.txt",
	}
	flags := cmd.Flags()
	flags.StringVar(&which.ID, "migration", "", "migration `ID`, if the keys serve several migrations")
	flags.TextVar(&which.Target.OIN, "target", which.Target.OIN, "`OIN` of the target, if the keys serve several")
	flags.IntVar(&which.Target.KeySetVersion, "target-version", 0, "`VERSION` of the target's closing key, if the keys serve several")
	return pseudonymStep(cmd, func(ring *polymorph.KeyRing, line []byte) (string, error) {
		p, err := ring.ParsePseudonym(line)
		if err != nil {
			return "", err
		}
		exported, err := ring.Export(p, which)
		return exported.Base64(), err
	})
}

func pseudonymImportCommand() *cobra.Command {
	form := pseudonymForm("der")
	cmd := &cobra.Command{
		Use:     "import --keys PATH [PSEUDONYM]",
		Short:   "Take in pseudonyms that another organisation exported",
		Long:    "Turn migration pseudonyms into this organisation's own pseudonyms with a\nmigration target key.",
		Example: "  sluier pseudonym import --keys target.pem < moving.txt > ours.txt",
	}
	form.register(cmd)
	return pseudonymStep(cmd, func(ring *polymorph.KeyRing, line []byte) (string, error) {
		exported, err := polymorph.ParseMigrationPseudonym(line)
		if err != nil {
			return "", err
		}
		p, err := ring.Import(exported)
		return form.of(p), err
	})
}

// A pseudonymForm is the value of --format.
type pseudonymForm string

var pseudonymForms = map[pseudonymForm]func(polymorph.Pseudonym) string{
	"der":      polymorph.Pseudonym.Base64,
	"standard": polymorph.Pseudonym.Standard,
	"short":    polymorph.Pseudonym.Short,
	"compact":  polymorph.Pseudonym.Compact,
}

func (f *pseudonymForm) register(cmd *cobra.Command) {
	cmd.Flags().Var(f, "format", "write pseudonyms as der (in base64), standard, short or compact")
}

func (f *pseudonymForm) of(p polymorph.Pseudonym) string { return pseudonymForms[*f](p) }
func (f *pseudonymForm) String() string                  { return string(*f) }
func (f *pseudonymForm) Type() string                    { return "FORM" }

func (f *pseudonymForm) Set(name string) error {
	if pseudonymForms[pseudonymForm(name)] == nil {
		return errors.New("choose der, standard, short or compact")
	}
	*f = pseudonymForm(name)
	return nil
}
