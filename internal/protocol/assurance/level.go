// Package assurance names the scheme's four levels of assurance.
package assurance

import (
	"fmt"
	"strings"
)

// A Level says how sure the scheme is of who logged in. Levels compare with <.
// The values are DigiD's ranks, and are what stores hold.
type Level int

// The levels, lowest first.
const (
	Basis        Level = 10
	Midden       Level = 20
	Substantieel Level = 25
	Hoog         Level = 30
)

var names = map[Level]string{Basis: "basis", Midden: "midden", Substantieel: "substantieel", Hoog: "hoog"}

// Parse reads a level's name in any letter case.
func Parse(s string) (Level, error) {
	for level, name := range names {
		if strings.EqualFold(s, name) {
			return level, nil
		}
	}
	return 0, fmt.Errorf("unknown level %.20q: use basis, midden, substantieel or hoog", s)
}

// Valid reports whether l is one of the four levels.
func (l Level) Valid() bool { return names[l] != "" }

// String returns the level's name in lower case.
func (l Level) String() string {
	if !l.Valid() {
		return "none"
	}
	return names[l]
}

// MarshalText writes the level's name, or nothing for the zero Level.
func (l Level) MarshalText() ([]byte, error) { return []byte(names[l]), nil }

// UnmarshalText is the inverse of MarshalText.
func (l *Level) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*l = 0
		return nil
	}
	*l, err = Parse(string(text))
	return err
}
