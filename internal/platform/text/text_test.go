package text

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

var saved = []struct{ name, raw, want string }{
	{"empty", "", ""},
	{"one character", "a", "a"},
	{"UTF-8", "Zoë €\n", "Zoë €\n"},
	{"UTF-8 with a mark", "\xef\xbb\xbfZoë\n", "Zoë\n"},
	{"two files joined", "\xef\xbb\xbfa\n\xef\xbb\xbfb\n", "a\nb\n"},
	{"Windows-1252", "Zo\xeb \x80\r\n", "Zoë €\n"},
	{"Windows-1252 at the very end", "Zo\xeb", "Zoë"},
	{"UTF-16LE with a mark", "\xff\xfeZ\x00\xeb\x00\xac\x20\r\x00\n\x00", "Zë€\n"},
	{"UTF-16BE with a mark", "\xfe\xff\x00Z\x00\xeb\xd8\x3d\xde\x00", "Zë😀"},
	{"UTF-16LE", "Z\x00o\x00\xeb\x00\n\x00", "Zoë\n"},
	{"UTF-16BE", "\x00Z\x00o\x00\xeb\x00\n", "Zoë\n"},
	{"UTF-32LE", "\xff\xfe\x00\x00Z\x00\x00\x00", "Z"},
	{"UTF-32BE", "\x00\x00\xfe\xff\x00\x00\x00Z", "Z"},
	{"line ends", "a\r\nb\rc\n\r\nd", "a\nb\nc\n\nd"},
	{"longer than a buffer", strings.Repeat("\x80\r\n", 5000), strings.Repeat("€\n", 5000)},
}

func TestDecode(t *testing.T) {
	for _, tt := range saved {
		t.Run(tt.name, func(t *testing.T) {
			if got, err := Decode([]byte(tt.raw)); err != nil || string(got) != tt.want {
				t.Errorf("whole: %q, %v; want %q", got, err, tt.want)
			}
			got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(tt.raw))))
			if err != nil || string(got) != tt.want {
				t.Errorf("byte by byte: %q, %v; want %q", got, err, tt.want)
			}
		})
	}
}

type silence struct{ t *testing.T }

func (s silence) Read([]byte) (int, error) {
	s.t.Error("waited for input beyond the line end")
	return 0, io.EOF
}

func TestReaderDoesNotWait(t *testing.T) {
	for raw, want := range map[string]string{"\n": "\n", "a\r": "a\n", "\xe9\n": "é\n", "\xff\xfea\x00\n\x00": "a\n"} {
		got := make([]byte, len(want))
		_, err := io.ReadFull(NewReader(io.MultiReader(strings.NewReader(raw), silence{t})), got)
		if err != nil || string(got) != want {
			t.Errorf("%q gave %q, %v", raw, got, err)
		}
	}
}

func TestReadFile(t *testing.T) {
	for _, tt := range []struct {
		name, raw string
		want      error
	}{
		{"at the limit", strings.Repeat("a", 1024), nil},
		{"over the limit", strings.Repeat("a", 1025), ErrTooLarge},
		{"zip archive", "PK\x03\x04\x14\x00\x00\x00\x08\x00", ErrBinary},
	} {
		path := filepath.Join(t.TempDir(), "input")
		if err := os.WriteFile(path, []byte(tt.raw), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := ReadFile(path, 1024)
		if !errors.Is(err, tt.want) || err != nil && !strings.Contains(err.Error(), path) {
			t.Errorf("%s: ReadFile: %v, want %v with the file's name", tt.name, err, tt.want)
		}
		if _, err := ReadAll(strings.NewReader(tt.raw), 1024); !errors.Is(err, tt.want) {
			t.Errorf("%s: ReadAll: %v, want %v", tt.name, err, tt.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, tt := range saved[:len(saved)-1] {
		f.Add([]byte(tt.raw))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		once, err := Decode(raw)
		if err != nil {
			return
		}
		twice, err := Decode(once)
		if !utf8.Valid(once) || err != nil || !bytes.Equal(once, twice) {
			t.Errorf("%q gave %q, and that gave %q, %v", raw, once, twice, err)
		}
	})
}
