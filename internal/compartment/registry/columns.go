package registry

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/tables"
)

func optional(names ...string) tables.Column { return tables.Column{Names: names, Optional: true} }

var (
	bsnColumn = tables.Column{Names: []string{"BSN", "burgerservicenummer", "BSN-nummer", "citizen service number"}}

	nameColumn    = optional("name", "full name", "volledige naam", "naam")
	givenColumn   = optional("given names", "given name", "first names", "first name", "voornamen", "voornaam", "initials", "voorletters")
	prefixColumn  = optional("prefix", "voorvoegsel", "voorvoegsels", "voorvoegsel geslachtsnaam", "tussenvoegsel", "tussenvoegsels")
	surnameColumn = optional("surname", "last name", "family name", "geslachtsnaam", "achternaam")
	bornColumn    = optional("birth date", "date of birth", "born", "geboortedatum", "geb. datum", "geboren")

	streetColumn   = optional("street", "straat", "straatnaam")
	numberColumn   = optional("house number", "huisnummer", "huisnr")
	letterColumn   = optional("house letter", "huisletter")
	additionColumn = optional("addition", "house number addition", "toevoeging", "huisnummertoevoeging", "toev")
	postcodeColumn = optional("postcode", "postal code")
	townColumn     = optional("town", "city", "woonplaats", "woonplaatsnaam", "plaats")

	deceasedColumn      = optional("deceased", "overleden", "date of death", "overlijdensdatum", "datum overlijden")
	investigationColumn = optional("under investigation", "investigation", "in onderzoek", "adres in onderzoek", "onderzoek")
	optOutColumn        = optional("opt-out", "opted out", "afgemeld", "afmeldlijst")

	addressColumns = []tables.Column{streetColumn, numberColumn, postcodeColumn, townColumn}

	columns = slices.Concat(addressColumns, []tables.Column{
		bsnColumn, nameColumn, givenColumn, prefixColumn, surnameColumn, bornColumn, letterColumn, additionColumn,
		deceasedColumn, investigationColumn, optOutColumn,
	})
)

// A layout is what a file says about each person. The rest stays as it is.
type layout struct {
	name                            []tables.Column // its parts, in order
	born, address                   bool
	deceased, investigation, optOut bool
}

func layoutOf(table *tables.Reader) (layout, error) {
	has := func(c tables.Column) bool { return table.Index(c) >= 0 }
	l := layout{
		born:     has(bornColumn),
		address:  slices.ContainsFunc(addressColumns, has) || has(letterColumn) || has(additionColumn),
		deceased: has(deceasedColumn), investigation: has(investigationColumn), optOut: has(optOutColumn),
	}
	switch {
	case has(surnameColumn) && (has(givenColumn) || !has(nameColumn)):
		l.name = []tables.Column{givenColumn, prefixColumn, surnameColumn}
	case has(surnameColumn):
		l.name = []tables.Column{nameColumn}
	case has(nameColumn): // beside given names, "naam" is the surname
		l.name = []tables.Column{givenColumn, prefixColumn, nameColumn}
	case has(givenColumn) || has(prefixColumn):
		return l, errors.New(`the file has part of a name, but no column "surname" (achternaam)`)
	}
	for _, c := range addressColumns {
		if l.address && !has(c) {
			return l, fmt.Errorf("the file has part of an address, but no column %q; it may be named %s", c.Names[0], strings.Join(c.Names, ", "))
		}
	}
	if l.name == nil && !l.born && !l.address && !l.deceased && !l.investigation && !l.optOut {
		return l, errors.New("the file has no known column besides the BSN; see 'sluier registry import --help' for their names")
	}
	return l, nil
}

// unread names the columns that are passed over, so that a misspelt one shows.
func unread(table *tables.Reader) (names []string) {
	for i, cell := range table.Header() {
		if cell != "" && !slices.ContainsFunc(columns, func(c tables.Column) bool { return table.Index(c) == i }) {
			names = append(names, fmt.Sprintf("%.40q", strings.Map(hideDigit, string(cell))))
		}
	}
	return names
}

func hideDigit(r rune) rune {
	if r >= '0' && r <= '9' {
		return '#'
	}
	return r
}
