package shares

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// On paper a share is numbered lines, each with 20 bytes and a check of 20 bits.
// The bytes start with their own length.
const (
	lineBytes  = 20
	numberSize = 4
	dataSize   = 32
	checkSize  = 4
	groupSize  = 4
	lineSize   = numberSize + dataSize + checkSize

	maxName   = 64
	maxSecret = 60 << 10

	// MaxText is above the size of the largest share, in any encoding.
	MaxText = 1 << 20
)

// Crockford's alphabet has no letters that pass for digits.
const letters = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"

var alphabet = base32.NewEncoding(letters).WithPadding(base32.NoPadding)

// Text returns the share as a page to print or keep.
func (s Share) Text() []byte {
	var page bytes.Buffer
	fmt.Fprintf(&page, "Sluier key share %d of %d for %q, backup %s\n", s.Number, s.Total, s.Name, s.Backup())
	fmt.Fprintf(&page, "Any %d shares restore the keys, with 'sluier key restore'. Keep this one secret and apart.\n", s.Needed)
	page.WriteString("To retype it, copy the numbered lines. Letter case and spacing do not matter.\n\n")
	raw := s.marshal()
	raw = append(binary.BigEndian.AppendUint16(nil, uint16(len(raw))), raw...)
	raw = append(raw, make([]byte, lines(len(raw))*lineBytes-len(raw))...)
	for i := range len(raw) / lineBytes {
		line := fmt.Sprintf("%0*d%s", numberSize, i+1, alphabet.EncodeToString(raw[i*lineBytes:][:lineBytes]))
		page.Write(bytes.Join(slices.Collect(slices.Chunk([]byte(line+check(line)), groupSize)), []byte(" ")))
		page.WriteByte('\n')
	}
	return page.Bytes()
}

func lines(size int) int { return (size + lineBytes - 1) / lineBytes }

func check(line string) string {
	sum := sha256.Sum256([]byte(line))
	return alphabet.EncodeToString(sum[:])[:checkSize]
}

// Parse reads a share from text in any layout, and checks it.
func Parse(text []byte) (Share, error) {
	found, err := scan(strings.Map(asMeant, norm.NFKC.String(string(text))))
	if err != nil {
		return Share{}, err
	}
	if len(found) == 0 {
		return Share{}, errors.New("it is not a key share: no line starts with a number such as 0001 and has the right check")
	}
	size := 0
	if found[1] != nil {
		size = int(binary.BigEndian.Uint16(found[1]))
	}
	var raw []byte
	var missing []string
	for n := 1; n <= lines(2+size); n++ {
		if raw = append(raw, found[n]...); found[n] == nil {
			missing = append(missing, fmt.Sprintf("%0*d", numberSize, n))
		}
	}
	if missing != nil {
		return Share{}, fmt.Errorf("mistyped or missing: line %s; compare with the original", strings.Join(missing[:min(len(missing), 10)], ", "))
	}
	return unmarshal(raw[2:][:size])
}

// asMeant maps a character to the alphabet, and drops separators.
func asMeant(r rune) rune {
	switch r = unicode.ToUpper(r); {
	case r == 'O':
		return '0'
	case r == 'I' || r == 'L':
		return '1'
	case strings.ContainsRune(letters, r):
		return r
	}
	return -1
}

// scan finds lines by their checks, so that titles, notes and line breaks do not matter.
func scan(text string) (map[int][]byte, error) {
	found := map[int][]byte{}
	for len(text) >= lineSize {
		line := text[:lineSize-checkSize]
		n, err := strconv.Atoi(line[:numberSize])
		if err != nil || check(line) != text[len(line):lineSize] {
			text = text[1:]
			continue
		}
		data, err := alphabet.DecodeString(line[numberSize:])
		if err != nil {
			return nil, err
		}
		if found[n] != nil && !bytes.Equal(found[n], data) {
			return nil, errors.New("it holds more than one share: give each its own file")
		}
		found[n], text = data, text[lineSize:]
	}
	return found, nil
}
