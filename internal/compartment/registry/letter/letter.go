// Package letter sets a letter on A4 as a PDF, in Dutch or English.
//
// The address fits the left window of a DL or C5 envelope. The text begins below
// the first fold, so no code can show there. Fonts are embedded, and the same
// letter always gives the same bytes.
package letter

import (
	"bytes"
	"fmt"
	"time"

	"codeberg.org/go-pdf/fpdf"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// A Letter is addressed and dated. It prints as redacted.
type Letter struct {
	redacted.Value `json:"-"`

	Date       time.Time        `json:"date"`
	Name       string           `json:"name"`
	Address    []string         `json:"address"` // the lines below the name
	Language   pages.Language   `json:"language"`
	Subject    string           `json:"subject"`
	Paragraphs []string         `json:"paragraphs"`
	Codes      []api.LetterCode `json:"codes,omitempty"`
}

// Stationery is what all letters of a scheme share.
type Stationery struct {
	Sender, ReturnAddress string
	Test                  bool
}

type wording struct{ date, reference, dear, regards, private, test, page string }

var wordings = map[pages.Language]wording{
	pages.Dutch: {
		"Datum", "Kenmerk", "Beste %s,", "Met vriendelijke groet,", "Persoonlijk",
		"Testomgeving: dit is geen echte brief", "Pagina %d",
	},
	pages.English: {
		"Date", "Reference", "Dear %s,", "Kind regards,", "Personal",
		"Test environment: this is not a real letter", "Page %d",
	},
}

// In millimetres.
const (
	margin, textWidth = 25.0, 160.0
	bottom            = 272.0

	windowTop, windowWidth, windowHeight = 62.0, 85.0, 24.0

	sideLeft = 140.0
	fold     = 105.0
	textTop  = 110.0
	leading  = 5.6
)

// PDF returns the file and its number of pages. The reference is printed, so
// that a citizen or the printer can name the letter.
func (s Stationery) PDF(l Letter, reference string) (file []byte, pageCount int, err error) {
	p := sheet{fpdf.New("P", "mm", "A4", ""), wordings[l.Language]}
	p.SetCatalogSort(true)
	p.SetCreationDate(l.Date)
	p.SetModificationDate(l.Date)
	p.SetTitle(printable(l.Subject), true)
	p.SetAuthor(printable(s.Sender), true)
	p.SetLang(string(l.Language))
	p.embedFonts()
	p.SetMargins(margin, margin, margin)
	p.SetCellMargin(0)
	p.SetAutoPageBreak(true, 297-bottom)
	p.SetFooterFunc(func() { p.footer(reference) })
	p.AddPage()

	p.head(s)
	p.window(s.ReturnAddress, append([]string{l.Name}, l.Address...))
	p.side(l.Language.Date(l.Date), reference)
	p.body(l, s.Sender)

	var out bytes.Buffer
	if err := p.Output(&out); err != nil {
		return nil, 0, fmt.Errorf("set letter %s: %w", reference, err)
	}
	return out.Bytes(), p.PageCount(), nil
}

type sheet struct {
	*fpdf.Fpdf
	words wording
}

func (p sheet) head(s Stationery) {
	p.SetFillColor(accent.rgb())
	p.Rect(margin, 20, 1.6, 10, "F")
	p.fit(style{bold, 20, accent}, printable(s.Sender), textWidth-5)
	p.Text(margin+5, 27.6, printable(s.Sender))
	if s.Test {
		p.use(style{bold, 9, warning})
		p.Text(margin, 38, p.words.test)
	}
	p.SetDrawColor(muted.rgb())
	p.Line(5, fold, 9, fold)
}

// window makes the type smaller until the whole address shows.
func (p sheet) window(returnAddress string, address []string) {
	p.fit(style{regular, 7, muted}, printable(returnAddress), windowWidth)
	p.Text(margin, windowTop-6, printable(returnAddress))
	p.use(style{bold, 8, muted})
	p.Text(margin, windowTop-1.5, p.words.private)
	for size := 10.5; ; size -= 0.5 {
		p.use(style{regular, size, black})
		var lines []string
		for _, line := range address {
			lines = append(lines, p.SplitText(printable(line), windowWidth)...)
		}
		if height := size * 0.48; float64(len(lines))*height <= windowHeight || size <= 4 {
			for i, line := range lines {
				p.Text(margin, windowTop+(float64(i)+0.8)*height, line)
			}
			return
		}
	}
}

func (p sheet) side(date, reference string) {
	for i, fact := range [][2]string{{p.words.date, date}, {p.words.reference, reference}} {
		y := windowTop - 1.5 + float64(i)*12
		p.use(style{bold, 8, muted})
		p.Text(sideLeft, y, fact[0])
		p.use(plain)
		p.Text(sideLeft, y+5.5, fact[1])
	}
}

func (p sheet) body(l Letter, sender string) {
	p.SetXY(margin, textTop)
	p.use(style{bold, 15, ink})
	p.MultiCell(textWidth, 7, printable(l.Subject), "", "L", false)
	p.Ln(5)
	p.paragraph(fmt.Sprintf(p.words.dear, l.Name))
	for i, text := range l.Paragraphs {
		p.paragraph(text)
		if i == 0 {
			for _, code := range l.Codes {
				p.code(code)
			}
		}
	}
	p.keepTogether(2 * leading)
	p.paragraph(p.words.regards + "\n" + sender)
}

func (p sheet) paragraph(text string) {
	p.use(plain)
	p.MultiCell(textWidth, leading, printable(text), "", "L", false)
	p.Ln(3.4)
}

func (p sheet) code(code api.LetterCode) {
	const height, padding = 19.0, 6.0
	p.keepTogether(height)
	top, label, value := p.GetY(), printable(code.Label), printable(code.Value)
	p.SetFillColor(tint.rgb())
	p.RoundedRect(margin, top, textWidth, height, 2, "1234", "F")
	p.fit(style{bold, 9, accent}, label, textWidth-2*padding)
	p.Text(margin+padding, top+6.5, label)
	p.fit(style{fixed, 20, black}, value, textWidth-2*padding)
	p.Text(margin+padding, top+14.8, value)
	p.SetY(top + height + 4)
}

func (p sheet) keepTogether(height float64) {
	if p.GetY()+height > bottom {
		p.AddPage()
	}
}

func (p sheet) footer(reference string) {
	p.use(style{regular, 8, muted})
	p.Text(margin, 284, reference+"  ·  "+fmt.Sprintf(p.words.page, p.PageNo()))
}
