package pages

import (
	"fmt"
	"html/template"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // a bare container has no zone files

	"github.com/nicksnyder/go-i18n/v2/i18n"
	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/language"
)

// A Language is one that pages and letters are written in.
type Language string

// The languages. Dutch is the default.
const (
	Dutch   Language = "nl"
	English Language = "en"
)

var (
	languages = []Language{Dutch, English}
	matcher   = language.NewMatcher([]language.Tag{language.Dutch, language.English})
)

// Valid reports whether l is one of the languages.
func (l Language) Valid() bool { return slices.Contains(languages, l) }

// Texts are messages in every language.
type Texts struct {
	in map[Language]*i18n.Localizer
	// plain holds the texts without values, which is most of any page.
	plain map[Language]map[string]string
}

// LoadTexts reads nl.toml and en.toml from the folder dir of each source, and
// refuses a text that lacks its translation.
func LoadTexts(dir string, sources ...fs.FS) (*Texts, error) {
	bundle := i18n.NewBundle(language.Dutch)
	bundle.RegisterUnmarshalFunc("toml", toml.Unmarshal)
	texts := &Texts{in: map[Language]*i18n.Localizer{}, plain: map[Language]map[string]string{Dutch: {}, English: {}}}
	for _, files := range sources {
		found := map[string]int{}
		for _, lang := range languages {
			file, err := bundle.LoadMessageFileFS(files, path.Join(dir, string(lang)+".toml"))
			if err != nil {
				return nil, err
			}
			for _, message := range file.Messages {
				found[message.ID]++
				delete(texts.plain[lang], message.ID)
				if message.One == "" && !strings.Contains(message.Other, "{{") {
					texts.plain[lang][message.ID] = message.Other
				}
			}
			texts.in[lang] = i18n.NewLocalizer(bundle, string(lang))
		}
		maps.DeleteFunc(found, func(_ string, n int) bool { return n == len(languages) })
		if len(found) > 0 {
			return nil, fmt.Errorf("not in every language: %v", slices.Sorted(maps.Keys(found)))
		}
	}
	return texts, nil
}

// Get returns a text, filled in from pairs of a name and a value.
func (t *Texts) Get(lang Language, key string, values ...any) (string, error) {
	if !lang.Valid() {
		lang = Dutch
	}
	if text := t.plain[lang][key]; text != "" {
		return text, nil
	}
	data := make(map[string]any, len(values)/2)
	for pair := range slices.Chunk(values, 2) {
		name, ok := pair[0].(string)
		if !ok || len(pair) != 2 {
			return "", fmt.Errorf("text %s: values come in pairs of a name and a value", key)
		}
		data[name] = pair[1]
	}
	return t.in[lang].Localize(&i18n.LocalizeConfig{MessageID: key, TemplateData: data, PluralCount: data["Count"]})
}

func (t *Texts) funcs(lang Language) template.FuncMap {
	return template.FuncMap{
		"t":      func(key string, values ...any) (string, error) { return t.Get(lang, key, values...) },
		"date":   lang.Date,
		"moment": lang.Moment,
	}
}

// Netherlands returns the time zone in which times are shown.
var Netherlands = sync.OnceValue(func() *time.Location {
	zone, err := time.LoadLocation("Europe/Amsterdam")
	if err != nil {
		panic(err) // the zone is compiled in
	}
	return zone
})

var dutchMonths = [...]string{
	"januari", "februari", "maart", "april", "mei", "juni",
	"juli", "augustus", "september", "oktober", "november", "december",
}

// Date writes the day of t, as in "5 mei 2026".
func (l Language) Date(t time.Time) string {
	t = t.In(Netherlands())
	if l == English {
		return t.Format("2 January 2006")
	}
	return fmt.Sprintf("%d %s %d", t.Day(), dutchMonths[t.Month()-1], t.Year())
}

// Moment writes the day and minute of t, as in "5 mei 2026, 14:30".
func (l Language) Moment(t time.Time) string {
	return l.Date(t) + t.In(Netherlands()).Format(", 15:04")
}
