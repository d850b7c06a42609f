package password

import (
	"bytes"
	"compress/gzip"
	_ "embed"
	"hash/maphash"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

const maxList = 64 << 20

var (
	//go:embed words/dictionary.txt.gz
	dictionary []byte
	//go:embed words/favourites.txt
	favourites string

	seed = maphash.MakeSeed()
)

// A List is a set of words, whatever their case and accents, at eight bytes each.
type List struct{ sorted []uint64 }

// ShippedList returns the Dutch and English words that come with Sluier.
func ShippedList() (List, error) {
	r, err := gzip.NewReader(bytes.NewReader(dictionary))
	if err != nil {
		return List{}, err
	}
	words, err := io.ReadAll(r)
	return newList(string(words) + favourites), err
}

// ReadList reads an operator's file of words or passwords, one to a line.
func ReadList(path string) (List, error) {
	words, err := text.ReadFile(path, maxList)
	return newList(string(words)), err
}

func newList(lines string) (l List) {
	for line := range strings.Lines(lines) {
		if word := strings.TrimSpace(line); word != "" {
			l.sorted = append(l.sorted, maphash.String(seed, fold(word)))
		}
	}
	slices.Sort(l.sorted)
	return List{slices.Compact(l.sorted)}
}

// Has reports whether the word is on the list.
func (l List) Has(word string) bool {
	_, found := slices.BinarySearch(l.sorted, maphash.String(seed, fold(word)))
	return found
}

// Len returns the number of words.
func (l List) Len() int { return len(l.sorted) }

func fold(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(word))
}
