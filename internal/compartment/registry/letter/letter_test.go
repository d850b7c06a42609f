package letter

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

var stationery = Stationery{Sender: "Sluier", ReturnAddress: "Postbus 0, 9999 ZZ Nergenshuizen", Test: true}

func sample() Letter {
	return Letter{
		Date: time.Date(2026, 5, 4, 23, 0, 0, 0, time.UTC), Language: pages.Dutch,
		Name: "Nguyễn Thị Gülşen-Łęcka", Address: []string{"Verzonnenstraat 12 A", "9999 ZZ  NERGENSHUIZEN"},
		Subject: "De pincode van uw identiteitskaart",
		Paragraphs: []string{
			"U hebt een identiteitskaart gekregen waarmee u kunt inloggen. Met de pincode hieronder activeert u de kaart; daarna kiest u een eigen pincode.",
			"Bewaar deze brief (op een veilige plek). Met de intrekkingscode zet u het inloggen stop \\ ook als u de kaart kwijt bent.",
		},
		Codes: []api.LetterCode{{Label: "Pincode", Value: "13579"}, {Label: "Intrekkingscode", Value: "1234 5678 9012 3456"}},
	}
}

// read returns what Poppler finds in the letter, with single spaces.
func read(t *testing.T, l Letter, args ...string) string {
	t.Helper()
	file, _, err := stationery.PDF(l, "L00000001")
	if err != nil {
		t.Fatal(err)
	}
	if dir := os.Getenv("SLUIER_SCREENSHOTS"); dir != "" {
		if err := os.WriteFile(filepath.Join(dir, t.Name()+".pdf"), file, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var complaints bytes.Buffer
	cmd := exec.Command(testpeer.Program(t, "pdftotext"), append(args, "-raw", "-", "-")...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(file), &complaints
	text, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatal(err, complaints.String())
	}
	return strings.Join(strings.Fields(string(text)), " ")
}

// The window of a DL envelope, in points: 20 to 120 mm across, 53 to 90 mm down.
var window = []string{"-l", "1", "-x", "57", "-W", "283", "-y", "150", "-H", "105"}

func TestLetterInBothLanguages(t *testing.T) {
	l := sample()
	for language, words := range map[pages.Language][]string{
		pages.English: {"5 May 2026", "Dear " + l.Name + ",", "Kind regards, Sluier", "not a real letter"},
		pages.Dutch:   {"5 mei 2026", "Beste " + l.Name + ",", "Met vriendelijke groet, Sluier", "geen echte brief"},
	} {
		l.Language = language
		text := read(t, l)
		for _, want := range append(words, l.Subject, l.Paragraphs[0]+" Pincode 13579 Intrekkingscode 1234 5678 9012 3456 "+l.Paragraphs[1]) {
			if !strings.Contains(text, want) {
				t.Errorf("%q is not in %q", want, text)
			}
		}
	}
}

func TestTheWindowShowsTheWholeAddressAndNoMore(t *testing.T) {
	for given, want := range map[string]string{
		"Şükrü Çağlayan-Işık":                          "",
		"Þórður Ștefan Dvořák":                         "",
		"Ɓello Ɛfua Ŋmɛ Əliyev":                        "",
		"Chloe\u0301 D\u200dupont":                     "Chloé Dupont",
		"Anna 李 😀":                                     "Anna \ufffd \ufffd",
		strings.Repeat("Wilhelmina ", 17) + "van Lang": "",
	} {
		l := sample()
		if l.Name = given; want == "" {
			want = given
		}
		want = stationery.ReturnAddress + " Persoonlijk " + want + " Verzonnenstraat 12 A 9999 ZZ NERGENSHUIZEN"
		if got := read(t, l, window...); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestTheFontHasEveryLatinLetterOfTheMainBlocks(t *testing.T) {
	for _, block := range [][2]rune{{0x41, 0x24f}, {0x250, 0x2af}, {0x1e00, 0x1eff}} {
		for r := block[0]; r <= block[1]; r++ {
			if unicode.Is(unicode.Latin, r) && !CanPrint(r) {
				t.Errorf("%U is missing", r)
			}
		}
	}
}

func TestALongLetterRunsOnAndIsAlwaysTheSame(t *testing.T) {
	l := sample()
	l.Paragraphs = append(l.Paragraphs, strings.Repeat("woord ", 600), "Slot.")
	first, pageCount, err := stationery.PDF(l, "L1")
	again, _, _ := stationery.PDF(l, "L1")
	if err != nil || pageCount != 2 || !bytes.Equal(first, again) {
		t.Errorf("%d pages, equal: %v, %v", pageCount, bytes.Equal(first, again), err)
	}
	if text := read(t, l); strings.Count(text, "woord") != 600 || !strings.Contains(text, "Pagina 2") {
		t.Error(text)
	}
}

func FuzzAnyTextCanBeSet(f *testing.F) {
	f.Add("a\x00\xff\n\n) Tj\U0001f600")
	f.Fuzz(func(t *testing.T, text string) {
		l := Letter{Language: pages.Dutch, Name: text, Subject: text, Paragraphs: []string{text}, Codes: []api.LetterCode{{Label: text, Value: text}}}
		if _, _, err := stationery.PDF(l, "L1"); err != nil {
			t.Error(err)
		}
	})
}

func BenchmarkPDF(b *testing.B) {
	for b.Loop() {
		if _, _, err := stationery.PDF(sample(), "L1"); err != nil {
			b.Fatal(err)
		}
	}
}
