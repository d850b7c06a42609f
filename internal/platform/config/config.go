// Package config reads a settings file in TOML into a struct.
//
// A setting is a field with a tag like `koanf:"max_drift"`, and no other field
// can be set. A struct is a section, a slice of structs a repeated section, and
// `koanf:",squash"` lifts a struct's settings into its parent. A compartment's
// Config is therefore a section as it stands. What the file leaves out keeps
// the value that it had.
//
// The file may be in any encoding that package text reads. In names, letter
// case does not count and a hyphen is an underscore. A duration is text, such
// as "15m". A name that is not known is refused, with the nearest that is.
package config

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"

	"github.com/knadh/koanf/parsers/toml/v2"
	"github.com/knadh/koanf/v2"
	syntax "github.com/pelletier/go-toml/v2"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

const (
	maxSize = 1 << 20
	// The parser compares each name with those before it.
	maxNames = 20_000
)

// A Path is a file or folder. A relative one starts at the settings file.
type Path string

// Load reads the file at path into settings. Its error lists every mistake.
func Load[T any](path string, settings *T) error {
	content, err := text.ReadFile(path, maxSize)
	if err != nil {
		return err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	if err := parse(content, dir, settings); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func parse[T any](content []byte, dir string, settings *T) error {
	content = bytes.ReplaceAll(content, []byte("\u00a0"), []byte(" ")) // as pasted from a web page
	if bytes.Count(content, []byte("="))+bytes.Count(content, []byte("["))+bytes.Count(content, []byte(".")) > maxNames {
		return fmt.Errorf("it has over %d equals signs, brackets and dots: check that it is the right file", maxNames)
	}
	tree, err := toml.Parser().Unmarshal(content)
	if err != nil {
		return explain(err, content)
	}
	f := fitter{dir: dir}
	tree = f.section("", tree, reflect.TypeFor[T]())
	if len(f.mistakes) > 0 {
		return errors.Join(f.mistakes...)
	}
	k := koanf.New("\x00") // a name in a free table may hold dots
	if err := k.Load(fitted(tree), nil); err != nil {
		return err
	}
	return k.Unmarshal("", settings)
}

// fitted is a [koanf.Provider] of settings that are known to fit their struct.
type fitted map[string]any

func (f fitted) Read() (map[string]any, error) { return f, nil }
func (fitted) ReadBytes() ([]byte, error)      { return nil, errors.ErrUnsupported }

// explain adds the line and the likely cause. It does not quote the line, which
// may hold a secret.
func explain(err error, content []byte) error {
	var at *syntax.DecodeError
	if !errors.As(err, &at) {
		return err
	}
	row, _ := at.Position()
	lines := bytes.Split(content, []byte("\n"))
	line := lines[min(max(row, 1), len(lines))-1]
	advice := `write name = "value", with quotes around text and around a number that starts with 0`
	switch {
	case bytes.ContainsAny(line, "“”‘’„"):
		advice = `replace the curly quotes by straight ones (")`
	case bytes.Contains(line, []byte(`\`)):
		advice = `put a path with backslashes between single quotes, as in 'C:\keys'`
	}
	return fmt.Errorf("line %d: %w; %s", row, err, advice)
}

// Marshal writes the settings that are not zero, for [Load] to read back.
func Marshal[T any](settings T) ([]byte, error) {
	return syntax.Marshal(plain(reflect.ValueOf(settings)))
}
