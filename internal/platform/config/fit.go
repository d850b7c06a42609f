package config

import (
	"encoding"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	syntax "github.com/pelletier/go-toml/v2"
)

const maxMistakes = 20

// A fitter checks what a file says against the type that it is meant for, and
// rewrites it as koanf takes it. Its mistakes name a setting, never its value.
type fitter struct {
	dir      string
	mistakes []error
}

func (f *fitter) mistake(format string, args ...any) {
	if len(f.mistakes) < maxMistakes {
		f.mistakes = append(f.mistakes, fmt.Errorf(format, args...))
	}
}

// fields returns the settings of a struct by name.
func fields(t reflect.Type) map[string]reflect.StructField {
	found := map[string]reflect.StructField{}
	for field := range t.Fields() {
		switch name, option, _ := strings.Cut(field.Tag.Get("koanf"), ","); {
		case option == "squash":
			for name, inner := range fields(field.Type) {
				inner.Index = slices.Concat(field.Index, inner.Index)
				found[name] = inner
			}
		case name != "" && name != "-":
			found[name] = field
		}
	}
	return found
}

func (f *fitter) section(prefix string, table map[string]any, t reflect.Type) map[string]any {
	known, out := fields(t), map[string]any{}
	for _, written := range slices.Sorted(maps.Keys(table)) {
		name := strings.ReplaceAll(strings.ToLower(written), "-", "_")
		field, isKnown := known[name]
		_, twice := out[name]
		switch {
		case len(f.mistakes) == maxMistakes:
			return out
		case !isKnown:
			f.mistake("unknown setting %.80q; %s", prefix+written, suggest(name, slices.Sorted(maps.Keys(known))))
		case twice:
			f.mistake("%s is set twice, in different spellings", prefix+name)
		default:
			out[name] = f.value(prefix+name, table[written], field.Type)
		}
	}
	return out
}

func (f *fitter) value(name string, v any, t reflect.Type) any {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if parser, ok := reflect.New(t).Interface().(encoding.TextUnmarshaler); ok {
		text := f.text(name, v)
		if err := parser.UnmarshalText([]byte(text)); err != nil {
			f.mistake("%s: %w", name, err)
		}
		return text
	}
	zero := reflect.Zero(t)
	if text, ok := v.(string); ok && (zero.CanInt() || zero.CanUint()) && t != reflect.TypeFor[time.Duration]() {
		if number, err := strconv.ParseInt(text, 10, 64); err == nil {
			v = number
		}
	}
	switch number, isInteger := v.(int64); {
	case t == reflect.TypeFor[time.Duration]():
		text, _ := v.(string)
		if _, err := time.ParseDuration(text); err != nil {
			f.mistake(`%s is a duration: write it in quotes with a unit, like "30s", "15m" or "72h"`, name)
		}
	case t == reflect.TypeFor[Path]():
		path := f.text(name, v)
		if path != "" && !filepath.IsAbs(path) {
			path = filepath.Join(f.dir, path)
		}
		return path
	case t.Kind() == reflect.String:
		return f.text(name, v)
	case t.Kind() == reflect.Slice:
		return f.list(name, v, t.Elem())
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		return f.table(name, v, t)
	case t.Kind() == reflect.Bool:
		if _, ok := v.(bool); !ok {
			f.mistake("%s is true or false, without quotes", name)
		}
	case zero.CanFloat():
		if _, ok := v.(float64); !ok && !isInteger {
			f.mistake("%s is a number, without quotes", name)
		}
	case !isInteger || zero.CanInt() && zero.OverflowInt(number) || zero.CanUint() && (number < 0 || zero.OverflowUint(uint64(number))):
		f.mistake("%s is a whole number within its range", name)
	}
	return v
}

// text also takes a number or a date whose quotes were left off.
func (f *fitter) text(name string, v any) string {
	switch v.(type) {
	case string, int64, syntax.LocalDate:
		return fmt.Sprint(v)
	}
	f.mistake("%s is text: put it in quotes", name)
	return ""
}

// list takes a single value as a list of one.
func (f *fitter) list(name string, v any, element reflect.Type) []any {
	items, ok := v.([]any)
	if !ok {
		items = []any{v}
	}
	for i, item := range items {
		items[i] = f.value(fmt.Sprintf("%s[%d]", name, i+1), item, element)
	}
	return items
}

func (f *fitter) table(name string, v any, t reflect.Type) map[string]any {
	table, ok := v.(map[string]any)
	switch {
	case !ok:
		f.mistake("%s is a section: write [%[1]s] once, with its settings under it", name)
	case t.Kind() == reflect.Struct:
		return f.section(name+".", table, t)
	}
	for key, value := range table {
		table[key] = f.value(fmt.Sprintf("%s.%.80s", name, key), value, t.Elem())
	}
	return table
}

// plain is the inverse of fitting.
func plain(v reflect.Value) any {
	switch value := v.Interface().(type) {
	case time.Duration:
		return value.String()
	case encoding.TextMarshaler:
		return value
	}
	switch v = reflect.Indirect(v); v.Kind() {
	case reflect.Struct:
		table := map[string]any{}
		for name, field := range fields(v.Type()) {
			if value := v.FieldByIndex(field.Index); !value.IsZero() {
				table[name] = plain(value)
			}
		}
		return table
	case reflect.Map:
		table := map[string]any{}
		for key, value := range v.Seq2() {
			table[key.String()] = plain(value)
		}
		return table
	case reflect.Slice:
		var items []any
		for _, item := range v.Seq2() {
			items = append(items, plain(item))
		}
		return items
	}
	return v.Interface()
}
