package registry

import (
	"errors"
	"strconv"
	"strings"
)

// A change is one checked row. An empty field leaves the register's value, except
// that an address is replaced as a whole.
type change struct {
	bsn, name, born                          string
	street, number, addition, postcode, town string
	deceased, investigation, optedOut        string
}

const yes, no = "y", "n"

func (c *change) fields() [11]*string {
	return [...]*string{
		&c.bsn, &c.name, &c.born, &c.street, &c.number, &c.addition, &c.postcode, &c.town,
		&c.deceased, &c.investigation, &c.optedOut,
	}
}

// appendTo writes a line that sorts by BSN. No field holds a control character.
func (c change) appendTo(lines []byte) []byte {
	for _, field := range c.fields() {
		lines = append(append(lines, *field...), '\t')
	}
	return append(lines, '\n')
}

func changeOf(line string) (c change, err error) {
	for _, field := range c.fields() {
		var found bool
		if *field, line, found = strings.Cut(line, "\t"); !found {
			return c, errors.New("a row of the import is damaged in the store")
		}
	}
	return c, nil
}

// whole reports whether the change is enough to register someone new.
func (c change) whole() bool {
	return c.name != "" && c.born != "" && (c.postcode != "" || c.deceased == yes)
}

func (c change) applyTo(p record) record {
	p.BSN = c.bsn
	if c.name != "" {
		p.Name = c.name
	}
	if c.born != "" {
		p.Born = c.born
	}
	if c.postcode != "" {
		p.Street, p.Addition, p.Postcode, p.Town = c.street, c.addition, c.postcode, c.town
		p.HouseNumber, _ = strconv.Atoi(c.number) // checked when it was read
	}
	flag := func(answer string, old bool) bool { return answer == yes || answer == "" && old }
	p.Deceased, p.Investigation, p.OptedOut = flag(c.deceased, p.Deceased), flag(c.investigation, p.Investigation), flag(c.optedOut, p.OptedOut)
	return p
}
