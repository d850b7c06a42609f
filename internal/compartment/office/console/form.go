package console

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

const maxText = 2000

// Text returns a field that must be filled in, and that may be stored.
func (v *Visit) Text(name string) (string, error) {
	text, err := v.OptionalText(name)
	if err == nil && text == "" {
		return "", refusal.NoText
	}
	return text, err
}

// OptionalText is Text for a field that may be left empty.
func (v *Visit) OptionalText(name string) (string, error) {
	text := strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}, v.Field(name)))
	switch {
	case utf8.RuneCountInString(text) > maxText:
		return "", refusal.LongText
	case api.MentionsBSN(identifiers.ReplaceAllString(text, "_")):
		return "", refusal.HoldsBSN
	}
	return text, nil
}

// identifiers have runs of digits by chance.
var identifiers = regexp.MustCompile(`[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}|[[:xdigit:]]{16,}`)

func withoutSeparators(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return r == '.' || r == '-' || unicode.IsSpace(r) }), "")
}

// BSN returns the posted field "bsn". A BSN is never read from a URL.
func (v *Visit) BSN() (polymorph.BSN, error) {
	bsn, err := polymorph.ParseBSN(withoutSeparators(v.Field("bsn")))
	if err != nil {
		return bsn, refusal.BadBSN
	}
	return bsn, nil
}

// OneOf returns a field that must be one of the options.
func OneOf[S ~string](v *Visit, name string, options ...S) (S, error) {
	if chosen := S(v.Field(name)); slices.Contains(options, chosen) {
		return chosen, nil
	}
	return "", refusal.NoChoice
}

// Day returns the start of a day in the Netherlands, or for no text the zero time.
func Day(text string) (time.Time, error) {
	if text = strings.TrimSpace(text); text == "" {
		return time.Time{}, nil
	}
	day, err := time.ParseInLocation(time.DateOnly, text, pages.Netherlands())
	if err != nil || day.Year() < 2000 {
		return time.Time{}, refusal.BadDate
	}
	return day, nil
}

// DayAfter is [Day] for the end of a period that includes the day.
func DayAfter(text string) (time.Time, error) {
	day, err := Day(text)
	if day.IsZero() {
		return day, err
	}
	return day.AddDate(0, 0, 1), nil
}

// DayOf is the inverse of [Day].
func DayOf(t time.Time) string { return t.In(pages.Netherlands()).Format(time.DateOnly) }

// Upload returns the file chosen for a field, or else what was pasted in it.
func (v *Visit) Upload(name string) ([]byte, error) {
	file, _, err := v.R.FormFile(name + "_file")
	if errors.Is(err, http.ErrMissingFile) || errors.Is(err, http.ErrNotMultipart) {
		return bytes.TrimSpace([]byte(v.Field(name))), nil
	} else if err != nil {
		return nil, pages.ErrBadForm
	}
	defer file.Close()
	return io.ReadAll(file)
}

// Keep puts an uploaded text in its field, since a browser forgets the file when a form is refused.
func (v *Visit) Keep(name string, text []byte) { v.R.PostForm.Set(name, string(text)) }
