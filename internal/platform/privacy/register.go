package privacy

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"
	"sync"

	"github.com/pelletier/go-toml/v2"

	"github.com/sluier-eid/sluier/internal/platform/pages"
)

//go:embed register
var files embed.FS

// EveryStore is the name of the part that lists the tables which all stores have.
const EveryStore = "all"

// A Part is one compartment in the register of processing, in one language.
type Part struct {
	Name    string `json:"compartment"`
	Title   string `json:"title"`
	Purpose string `json:"purpose"`
	// Summary tells a citizen what it keeps of them, and is empty if that is nothing.
	Summary string  `json:"summary,omitempty"`
	Secrets string  `json:"secret_files"`
	Tables  []Table `json:"tables"`
}

// A Table is one kind of record.
type Table struct {
	Name string `json:"name"`
	// Title is set if the privacy statement gives the table's retention.
	Title     string  `json:"title,omitempty"`
	Purpose   string  `json:"purpose"`
	Retention string  `json:"retention"`
	Fields    []Field `json:"fields"`
}

// A Field is one column.
type Field struct {
	Name    string `json:"name"`
	Purpose string `json:"purpose"`
}

// Periods fill in the register's texts, where a name stands in braces.
type Periods map[string]Period

// Periods returns those of a policy that is complete.
func (p Policy) Periods() Periods {
	return Periods{"history": p.History, "audit": p.Audit, "fraud": p.Fraud, "means": p.Means, "technical": p.Technical}
}

// A text is in Dutch, then in English.
type text [2]string

// A fieldRow is one or more columns, with spaces between, and then their text.
type fieldRow [3]string

type partSource struct {
	name                             string
	Title, Purpose, Summary, Secrets text
	Table                            []struct {
		Name, Kept     string
		Title, Purpose text
		Fields         []fieldRow
	}
}

type source struct {
	Kept   map[string]text
	Fields map[string][]fieldRow // of tables that several compartments have
	parts  []partSource
}

var readSource = sync.OnceValues(func() (s source, err error) {
	if err := decode("register/terms.toml", &s); err != nil {
		return s, err
	}
	names, err := fs.Glob(files, "register/parts/*.toml")
	for _, name := range names {
		part := partSource{name: strings.TrimSuffix(path.Base(name), ".toml")}
		if err := decode(name, &part); err != nil {
			return s, err
		}
		s.parts = append(s.parts, part)
	}
	return s, err
})

func decode[T source | partSource](name string, into *T) error {
	file, err := files.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := toml.NewDecoder(file).DisallowUnknownFields().Decode(into); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// Register returns the register of processing, by the compartments' names.
func Register(lang pages.Language, periods Periods) ([]Part, error) {
	s, err := readSource()
	if err != nil {
		return nil, err
	}
	var parts []Part
	for _, p := range s.parts {
		w := wording{lang: lang, periods: periods}
		part := Part{Name: p.name, Title: w.say(p.Title), Purpose: w.say(p.Purpose), Summary: w.maybe(p.Summary), Secrets: w.say(p.Secrets)}
		for _, t := range p.Table {
			table := Table{Name: t.Name, Title: w.maybe(t.Title), Purpose: w.say(t.Purpose), Retention: w.say(s.Kept[t.Kept])}
			if t.Fields == nil {
				t.Fields = s.Fields[t.Name]
			}
			for _, row := range t.Fields {
				for name := range strings.FieldsSeq(row[0]) {
					table.Fields = append(table.Fields, Field{name, w.say(text(row[1:]))})
				}
			}
			part.Tables = append(part.Tables, table)
		}
		if w.lacks != "" {
			return nil, fmt.Errorf("the register of %s lacks %s", p.name, w.lacks)
		}
		parts = append(parts, part)
	}
	return parts, nil
}

// A wording puts texts into one language, and remembers what it could not.
type wording struct {
	lang    pages.Language
	periods Periods
	lacks   string
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

func (w *wording) say(t text) string {
	if t[0] == "" || t[1] == "" {
		w.lacks = fmt.Sprintf("a text in both languages: it has %q", t)
	}
	said := t[0]
	if w.lang == pages.English {
		said = t[1]
	}
	return placeholder.ReplaceAllStringFunc(said, func(name string) string {
		period, known := w.periods[strings.Trim(name, "{}")]
		if !known {
			w.lacks = "the period " + name
		}
		return period.In(w.lang)
	})
}

func (w *wording) maybe(t text) string {
	if t == (text{}) {
		return ""
	}
	return w.say(t)
}
