package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/polymorph/envelope"
)

func inspectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "inspect [FILE | VALUE]...",
		Short: "Explain a message, pseudonym, key file or key envelope",
		Long: `Explain a message, pseudonym, key file or key envelope, given as a file, as text
or on standard input. This needs no keys and verifies no signature. It never
prints a secret key, an identity or a pseudonym.`,
		Example: "  sluier inspect MIIByQYKYIQQAYdr...\n  sluier inspect keys/*.pem",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				if onTerminal(cmd.InOrStdin()) {
					return usagef("name a file or a value")
				}
				args = []string{"-"}
			}
			var failures []error
			separator := ""
			for i, arg := range args {
				name, content, err := inspectInput(cmd.InOrStdin(), i, arg)
				var explanations []explanation
				if err == nil {
					explanations, err = explain(content)
				}
				if err != nil {
					failures = append(failures, fmt.Errorf("%s: %w", name, err))
				}
				for _, e := range explanations {
					if len(args) > 1 {
						e.title = name + ": " + e.title
					}
					if _, err := fmt.Fprint(cmd.OutOrStdout(), separator, e); err != nil {
						return err
					}
					separator = "\n"
				}
			}
			return errors.Join(failures...)
		},
	}
}

// inspectInput returns the content that an argument stands for, and a name for
// it that does not repeat a value.
func inspectInput(stdin io.Reader, index int, arg string) (name string, content []byte, err error) {
	name, in := arg, stdin
	if arg == "-" {
		name = "standard input"
	} else if _, err := os.Stat(arg); err != nil {
		return fmt.Sprintf("argument %d (no such file, so taken as a value)", index+1), []byte(arg), nil
	} else {
		file, err := os.Open(arg)
		if err != nil {
			return name, nil, err
		}
		defer file.Close()
		in = file
	}
	raw, err := io.ReadAll(io.LimitReader(in, maxValueFile+1))
	if len(raw) > maxValueFile {
		err = fmt.Errorf("%w: the limit is %d KiB; inspect one value at a time", text.ErrTooLarge, maxValueFile>>10)
	}
	return name, textOrDER(raw), err
}

// explain takes a key file, an envelope, one value, or one value on each line.
func explain(content []byte) ([]explanation, error) {
	if len(bytes.TrimSpace(content)) == 0 {
		return nil, errors.New("it is empty")
	}
	if keys, err := polymorph.ParseKeys(content); !errors.Is(err, polymorph.ErrNotKeyFile) {
		var explanations []explanation
		for _, key := range keys {
			explanations = append(explanations, explainKey(key))
		}
		return explanations, err
	}
	if sealed, err := parseEnvelope(content); err == nil {
		return []explanation{explainEnvelope(sealed)}, nil
	} else if !errors.Is(err, envelope.ErrNotEnvelope) {
		return nil, err
	}
	if bytes.Contains(content, []byte("-----BEGIN ")) {
		return nil, errors.New("it is PEM, but not a key file or envelope of the scheme")
	}
	whole, wholeErr := explainValue(content)
	if wholeErr == nil {
		return []explanation{whole}, nil
	}
	var explanations []explanation
	for i, line := range bytes.Split(content, []byte("\n")) {
		if line = bareValue(line); len(line) == 0 {
			continue
		}
		e, err := explainValue(line)
		switch {
		case err != nil && explanations == nil:
			return nil, fmt.Errorf("not a message, pseudonym, key file or envelope: %w", wholeErr)
		case err != nil:
			return explanations, fmt.Errorf("line %d: %w", i+1, err)
		}
		explanations = append(explanations, e)
	}
	if explanations == nil {
		return nil, wholeErr
	}
	return explanations, nil
}

// explainValue tries each parser. Of their errors it prefers that of the parser
// for which the value was meant.
func explainValue(value []byte) (explanation, error) {
	if version, _, err := polymorph.ParseBarePseudonym(value); err == nil {
		return explainBarePseudonym(version), nil
	}
	var first error
	for _, try := range []func([]byte) (explanation, error){
		explaining(polymorph.ParseMessage, explainMessage),
		explaining(polymorph.ParsePolymorphic, explainPolymorphic),
		explaining(polymorph.ParsePseudonym, explainPseudonym),
		explaining(polymorph.ParseMigrationPseudonym, explainMigrationPseudonym),
		explaining(polymorph.ParseIdentityRecord, explainIdentityRecord),
	} {
		e, err := try(value)
		if !errors.Is(err, polymorph.ErrOtherStructure) {
			return e, err
		}
		first = cmp.Or(first, err)
	}
	return explanation{}, first
}

func explaining[T any](parse func([]byte) (T, error), describe func(T) explanation) func([]byte) (explanation, error) {
	return func(value []byte) (explanation, error) {
		parsed, err := parse(value)
		if err != nil {
			return explanation{}, err
		}
		return describe(parsed), nil
	}
}
