package text

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// NewReader decodes r as it is read, in constant memory. It never waits for
// input beyond a line end, so it suits a terminal or a pipe.
func NewReader(r io.Reader) io.Reader {
	return transform.NewReader(transform.NewReader(r, new(detector)), new(cleaner))
}

// A detector picks the encoding from the first bytes and converts UTF-16 and
// UTF-32. It leaves a byte order mark for the cleaner.
type detector struct{ decoder transform.Transformer }

func (d *detector) Reset() { d.decoder = nil }

func (d *detector) Transform(dst, src []byte, atEOF bool) (int, int, error) {
	if d.decoder == nil {
		const longestMark = 4
		if len(src) < longestMark && !atEOF && !bytes.ContainsAny(src, "\r\n") {
			return 0, 0, transform.ErrShortSrc
		}
		d.decoder = decoderFor(src)
	}
	return d.decoder.Transform(dst, src, atEOF)
}

func decoderFor(start []byte) transform.Transformer {
	has := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	// Digits, Latin letters and line ends have a zero high byte in UTF-16.
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(i int) bool { return zeros[i] > len(start)/8 && zeros[i] > 4*zeros[1-i] }
	switch {
	case has("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder()
	case has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder()
	case has("\xff\xfe"), !has("\xfe\xff") && mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case has("\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.Nop
}

// A cleaner repairs Windows-1252 and line ends. It drops every byte order
// mark, since files that were joined together have one at each seam.
type cleaner struct{ afterCR bool }

func (c *cleaner) Reset() { c.afterCR = false }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, width := rune(src[read]), 1
		if r >= utf8.RuneSelf {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			if r, width = utf8.DecodeRune(src[read:]); width == 1 {
				r = charmap.Windows1252.DecodeByte(src[read])
			}
		}
		switch {
		case r == '\ufeff', r == '\n' && c.afterCR:
		case r == '\r':
			written += utf8.EncodeRune(dst[written:], '\n')
		default:
			written += utf8.EncodeRune(dst[written:], r)
		}
		c.afterCR = r == '\r'
		read += width
	}
	return written, read, nil
}
