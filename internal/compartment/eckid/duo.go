package eckid

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/tables"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// DUO renamed the codes after 2022, and names a school differently in each file.
var (
	boardColumn      = tables.Column{Names: []string{"BEVOEGD GEZAG NUMMER", "BEVOEGD GEZAG NR", "BESTUURSNUMMER"}}
	boardNameColumn  = tables.Column{Names: []string{"BEVOEGD GEZAG NAAM", "NAAM BEVOEGD GEZAG"}, Optional: true}
	brinColumn       = tables.Column{Names: []string{"INSTELLINGSCODE", "BRIN NUMMER", "BRIN"}, Optional: true}
	locationColumn   = tables.Column{Names: []string{"VESTIGINGSCODE", "VESTIGINGSNUMMER"}, Optional: true}
	schoolNameColumn = tables.Column{Names: []string{"INSTELLINGSNAAM", "VESTIGINGSNAAM", "INSTELLINGSNAAM VESTIGING"}, Optional: true}
)

const (
	boardDigits = 5
	maxDUORows  = 2_000_000
	maxProblems = 10 // to report of one file
)

// A Register is a list of boards and schools to import.
type Register struct {
	Boards  map[eck.Board]string // with their names, where known
	Schools map[eck.BRIN]School
}

// A School is an entry of a [Register].
type School struct {
	Name  string
	Board eck.Board
}

func newRegister() Register { return Register{map[eck.Board]string{}, map[eck.BRIN]School{}} }

// ReadDUO reads DUO's files of schools and of boards. Where they differ, the
// later file wins. It tells note of each row that it skips.
func ReadDUO(paths []string, note func(string)) (Register, error) {
	all := newRegister()
	for _, path := range paths {
		table, err := tables.Open(path, boardColumn, boardNameColumn, brinColumn, locationColumn, schoolNameColumn)
		if err != nil {
			return all, err
		}
		one, err := readRegister(table, func(text string) { note(path + ": " + text) })
		if err := errors.Join(err, table.Close()); err != nil {
			return all, fmt.Errorf("%s: %w", path, err)
		}
		maps.Copy(all.Schools, one.Schools)
		for board, name := range one.Boards {
			all.Boards[board] = cmp.Or(name, all.Boards[board])
		}
	}
	return all, nil
}

func readRegister(table *tables.Reader, note func(string)) (Register, error) {
	r := newRegister()
	hasSchools := table.Index(brinColumn) >= 0 || table.Index(locationColumn) >= 0
	if !hasSchools && table.Index(boardNameColumn) < 0 {
		return r, errors.New("it has no column INSTELLINGSCODE, BRIN NUMMER or BEVOEGD GEZAG NAAM; give one of DUO's files of schools or of boards")
	}
	var problems []error
	rows := 0
	for row, err := range table.Rows() {
		if err != nil {
			return r, err
		}
		if rows++; rows > maxDUORows {
			return r, fmt.Errorf("it has over %d rows; check that it is the right file", maxDUORows)
		}
		if isRemark(row, hasSchools) {
			note(fmt.Sprintf("skipped line %d, which names no school or board", row.Line))
		} else if err := r.add(row, hasSchools); err != nil {
			if problems = append(problems, fmt.Errorf("line %d: %w", row.Line, err)); len(problems) == maxProblems {
				break
			}
		}
	}
	if len(problems) == 0 && len(r.Boards) == 0 {
		return r, errors.New("it has no rows below its header; download it again")
	}
	return r, errors.Join(problems...)
}

// isRemark spots a total or a source below the table.
func isRemark(row tables.Row, hasSchools bool) bool {
	if hasSchools {
		return row.Get(brinColumn)+row.Get(locationColumn)+row.Get(schoolNameColumn) == ""
	}
	_, err := row.Get(boardColumn).Digits(boardDigits)
	return err != nil && row.Get(boardNameColumn) == ""
}

func (r Register) add(row tables.Row, hasSchools bool) error {
	digits, err := row.Get(boardColumn).Digits(boardDigits)
	if err != nil {
		return fmt.Errorf("%s: %w", boardColumn.Names[0], err)
	}
	board, boardName, name := eck.Board(digits), oneLine(string(row.Get(boardNameColumn))), oneLine(string(row.Get(schoolNameColumn)))
	if max(len(boardName), len(name)) > maxName {
		return fmt.Errorf("a name is over %d characters; check the quotes", maxName)
	}
	r.Boards[board] = cmp.Or(boardName, r.Boards[board])
	if !hasSchools {
		return nil
	}
	location := string(row.Get(locationColumn))
	brin, err := eck.ParseBRIN(cmp.Or(string(row.Get(brinColumn)), strings.TrimRight(location, "0123456789")))
	if err != nil {
		return err
	}
	switch earlier, seen := r.Schools[brin]; {
	case seen && earlier.Board != board:
		return fmt.Errorf("the school %s is under board %s here and under %s above; keep one of them", brin, board, earlier.Board)
	case !seen, strings.HasSuffix(location, "00"): // the main location names the school
		r.Schools[brin] = School{name, board}
	}
	return nil
}
