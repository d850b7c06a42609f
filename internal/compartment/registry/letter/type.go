package letter

import (
	"bytes"
	_ "embed" // the fonts
	"strings"
	"sync"
	"unicode"

	"golang.org/x/image/font/gofont/gomonobold"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/text/unicode/norm"
)

// The Go fonts lack Vietnamese and African letters, so text is in Noto Sans.
// Codes are in Go Mono, in which no two characters look alike.
var (
	//go:embed fonts/NotoSans-Regular.ttf
	regularFont []byte
	//go:embed fonts/NotoSans-Bold.ttf
	boldFont []byte
)

const regular, bold, fixed = "regular", "bold", "fixed"

func (p sheet) embedFonts() {
	// Copies, since the library writes in a font while it cuts out a subset.
	p.AddUTF8FontFromBytes(regular, "", bytes.Clone(regularFont))
	p.AddUTF8FontFromBytes(bold, "", bytes.Clone(boldFont))
	p.AddUTF8FontFromBytes(fixed, "", bytes.Clone(gomonobold.TTF))
}

type colour uint32

const (
	black   colour = 0x000000
	ink     colour = 0x16272b
	muted   colour = 0x4c6066
	accent  colour = 0x0f5f66
	tint    colour = 0xe0f0f0
	warning colour = 0x9f2018
)

func (c colour) rgb() (r, g, b int) { return int(c >> 16), int(c >> 8 & 0xff), int(c & 0xff) }

type style struct {
	font   string
	points float64
	colour colour
}

var plain = style{regular, 10.5, ink}

func (p sheet) use(s style) {
	p.SetFont(s.font, "", s.points)
	p.SetTextColor(s.colour.rgb())
}

// fit is use, in a smaller size if the line would be too wide.
func (p sheet) fit(s style, line string, width float64) {
	p.use(s)
	if natural := p.GetStringWidth(line); natural > width {
		p.SetFontSize(s.points * width / natural)
	}
}

var glyphs = sync.OnceValue(func() *sfnt.Font {
	font, err := sfnt.Parse(regularFont)
	if err != nil {
		panic(err)
	}
	return font
})

// CanPrint reports whether a letter can show a character: all of Latin script,
// with its accents and the usual punctuation.
func CanPrint(r rune) bool {
	if r <= '~' {
		return r >= ' '
	}
	glyph, err := glyphs().GlyphIndex(nil, r)
	return err == nil && glyph != 0
}

// printable composes accents, and marks what cannot be shown instead of dropping it.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\r' || unicode.Is(unicode.Cf, r):
			return -1
		case r == '\n' || CanPrint(r):
			return r
		case unicode.IsSpace(r):
			return ' '
		}
		return unicode.ReplacementChar
	}, norm.NFC.String(s))
}
