package cli

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/scheme"
)

type registerWords struct{ title, secrets, kept, field, purpose string }

var wordsOfRegister = map[pages.Language]registerWords{
	pages.Dutch:   {"Verwerkingsregister", "Geheime bestanden", "Bewaartermijn", "Veld", "Doel"},
	pages.English: {"Register of processing", "Secret files", "Retention", "Field", "Purpose"},
}

var registerFormats = map[string]func(io.Writer, registerWords, []privacy.Part) error{
	"text": registerAsText, "markdown": registerAsMarkdown,
	"json": func(out io.Writer, _ registerWords, parts []privacy.Part) error {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(parts)
	},
}

func privacyRegisterCommand() *cobra.Command {
	var format, language string
	cmd := &cobra.Command{
		Use:   "register",
		Short: "Print the register of processing: each stored field, its purpose and its retention",
		Long: "Print the register of processing: each stored field, its purpose and its retention.\n" +
			"It reads the scheme's settings and none of its stores. Where there is no scheme, and no --dir, it has the default periods.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			write, lang := registerFormats[strings.ToLower(format)], pages.Language(strings.ToLower(language))
			if write == nil || !lang.Valid() {
				return usagef("--format is text, markdown or json, and --lang is nl or en")
			}
			periods, err := registerPeriods(cmd)
			if err != nil {
				return err
			}
			parts, err := privacy.Register(lang, periods)
			if err != nil {
				return err
			}
			return write(cmd.OutOrStdout(), wordsOfRegister[lang], parts)
		},
	}
	cmd.Flags().StringVar(&format, "format", "text", "text, markdown or json")
	cmd.Flags().StringVar(&language, "lang", string(pages.English), "nl or en")
	return cmd
}

func registerPeriods(cmd *cobra.Command) (privacy.Periods, error) {
	if _, err := os.Stat(schemeDir(cmd)); errors.Is(err, fs.ErrNotExist) && !cmd.Flag("dir").Changed {
		fmt.Fprintln(cmd.ErrOrStderr(), "These are the default periods. For those of a scheme, name its folder with --dir.")
		return scheme.DefaultPeriods()
	}
	s, err := scheme.Prepare(scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)})
	if err != nil {
		return nil, err
	}
	periods, err := s.Periods()
	if slices.ContainsFunc(slices.Collect(maps.Values(periods)), privacy.Period.IsZero) {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s has only %s. A period that is set elsewhere is not filled in.\n", s.Dir, scheme.List(s.Here))
	}
	return periods, errors.Join(err, s.Close())
}

func registerAsText(out io.Writer, words registerWords, parts []privacy.Part) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, words.title)
	for _, p := range parts {
		fmt.Fprintf(w, "\n%s (%s)\n%s\n%s: %s\n", strings.ToUpper(p.Title), p.Name, p.Purpose, words.secrets, p.Secrets)
		for _, t := range p.Tables {
			fmt.Fprintf(w, "\n  %s: %s\n  %s: %s\n", t.Name, t.Purpose, words.kept, t.Retention)
			for _, f := range t.Fields {
				fmt.Fprintf(w, "    %s\t%s\n", f.Name, f.Purpose)
			}
		}
	}
	return w.Flush()
}

func registerAsMarkdown(out io.Writer, words registerWords, parts []privacy.Part) error {
	w := bufio.NewWriter(out)
	fmt.Fprintf(w, "# %s\n", words.title)
	for _, p := range parts {
		fmt.Fprintf(w, "\n## %s (`%s`)\n\n%s\n\n%s: %s\n", p.Title, p.Name, p.Purpose, words.secrets, p.Secrets)
		for _, t := range p.Tables {
			fmt.Fprintf(w, "\n### `%s`\n\n%s\n\n%s: %s\n\n| %s | %s |\n|---|---|\n", t.Name, t.Purpose, words.kept, t.Retention, words.field, words.purpose)
			for _, f := range t.Fields {
				fmt.Fprintf(w, "| `%s` | %s |\n", f.Name, f.Purpose)
			}
		}
	}
	return w.Flush()
}
