package oldlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/tables"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

const maxName = 256 // bytes in a provider's name

var (
	bsnColumn   = tables.Column{Names: []string{"bsn", "burgerservicenummer"}}
	oinColumn   = tables.Column{Names: []string{"oin", "provider oin", "organisatie-identificatienummer"}}
	timeColumn  = tables.Column{Names: []string{"time", "timestamp", "datetime", "tijdstip", "datumtijd", "tijd"}, Optional: true}
	dateColumn  = tables.Column{Names: []string{"date", "datum"}, Optional: true}
	nameColumn  = tables.Column{Names: []string{"provider", "provider name", "dienstverlener", "organisatie"}, Optional: true}
	levelColumn = tables.Column{Names: []string{"level", "niveau", "betrouwbaarheidsniveau"}, Optional: true}
	meansColumn = tables.Column{Names: []string{"means", "middel", "inlogmiddel"}, Optional: true}
)

type login struct {
	bsn polymorph.BSN
	api.Use
}

func (im Import) open(file io.Reader) (*tables.Reader, error) {
	table, err := tables.NewReader(file, bsnColumn, oinColumn, timeColumn, dateColumn, nameColumn, levelColumn, meansColumn)
	switch {
	case err != nil:
		return nil, err
	case table.Index(timeColumn) < 0 && table.Index(dateColumn) < 0:
		return nil, fmt.Errorf("there is no column for the time of a login; name it one of: %s", strings.Join(timeColumn.Names, ", "))
	case table.Index(levelColumn) < 0 && !im.Level.Valid():
		return nil, errors.New(`there is no column "level"; add it, or give the level of all logins with --level`)
	}
	return table, nil
}

// batches hands over all that it could read, also when it ends in an error.
func (im Import) batches(ctx context.Context, table *tables.Reader, take func(batch)) error {
	var b batch
	defer func() { take(b) }()
	for row, err := range table.Rows() {
		var l login
		if err = cmp.Or(ctx.Err(), err); err == nil {
			l, err = im.parse(row)
		} else if !errors.Is(err, tables.ErrTooManyFields) {
			return err
		}
		if err != nil {
			im.Bad(row.Line, err)
			b.bad++
		} else {
			b.logins = append(b.logins, l)
		}
		if len(b.logins)+int(b.bad) == batchSize {
			take(b)
			b = batch{}
		}
	}
	return nil
}

func (im Import) parse(row tables.Row) (l login, err error) {
	if l.bsn, err = parseBSN(row.Get(bsnColumn)); err != nil {
		return l, fmt.Errorf("bsn: %w", err)
	}
	if l.Minute, err = parseMoment(row.Get(dateColumn), row.Get(timeColumn), im.Zone); err != nil {
		return l, fmt.Errorf("time: %w", err)
	}
	if l.Minute.Year() < 2000 || l.Minute.After(im.Now) {
		return l, errors.New("time: it is before 2000 or yet to come; check the year and --zone")
	}
	if l.Provider, err = parseOIN(row.Get(oinColumn)); err != nil {
		return l, fmt.Errorf("oin: %w", err)
	}
	if l.ProviderName, err = parseName(row.Get(nameColumn), l); err != nil {
		return l, fmt.Errorf("provider: %w", err)
	}
	if l.Level = parseLevel(row.Get(levelColumn), im.Level); !l.Level.Valid() {
		return l, errors.New("level: write basis, midden, substantieel or hoog, or 10, 20, 25 or 30")
	}
	name := strings.ToLower(string(row.Get(meansColumn)))
	if l.Means = cmp.Or(dutchMeans[name], api.Means(name)); name != "" && l.Means.Levels() == nil {
		return l, errors.New("means: write password, sms, tan, device, app, licence or identity-card, or leave it empty")
	}
	return l, nil
}

var dutchMeans = map[string]api.Means{"wachtwoord": api.MeansPassword, "rijbewijs": api.MeansLicence, "identiteitskaart": api.MeansIdentityCard}

func parseBSN(cell tables.Cell) (polymorph.BSN, error) {
	digits, err := cell.Digits(9)
	if err != nil {
		return polymorph.BSN{}, err
	}
	return polymorph.ParseBSN(digits)
}

func parseOIN(cell tables.Cell) (polymorph.OIN, error) {
	digits, err := cell.Digits(20)
	if err != nil {
		return polymorph.OIN{}, err
	}
	// Every OIN has a prefix of 8 digits that is not zero. A BSN in the wrong
	// column has none, and would otherwise be padded and stored.
	if strings.HasPrefix(digits, "00000000") {
		return polymorph.OIN{}, errors.New("too short for an OIN; check that the columns are not shifted")
	}
	return polymorph.ParseOIN(digits)
}

func parseName(cell tables.Cell, l login) (string, error) {
	name := strings.Join(strings.FieldsFunc(string(cell), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	switch {
	case len(name) > maxName:
		return "", fmt.Errorf("a name has at most %d bytes", maxName)
	case strings.Contains(name, l.bsn.Digits()) || api.MentionsBSN(name):
		return "", errors.New("the name holds a number that can be a BSN; remove it")
	}
	return cmp.Or(name, l.Provider.String()), nil
}

// parseLevel returns an invalid level for a cell that is none.
func parseLevel(cell tables.Cell, otherwise assurance.Level) assurance.Level {
	if cell == "" {
		return otherwise
	}
	if level, err := assurance.Parse(string(cell)); err == nil {
		return level
	}
	digits, _ := cell.Digits(2)
	rank, _ := strconv.Atoi(digits)
	return assurance.Level(rank)
}
