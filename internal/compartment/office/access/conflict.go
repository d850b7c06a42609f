package access

import "slices"

// A side is the half of "who logged in where" that a compartment can show.
type side int

const (
	neither side = iota + 1
	who
	where
)

var sides = map[Compartment]side{
	"accounts":   who,
	"inspection": who,
	"issuer":     who,
	"registry":   who,
	"fraud":      who,
	"audit":      who, // an account and the moment of its login, which a provider's moment completes
	"gateway":    where,
	"history":    where,
	"keys":       where, // a provider's keys open what it has received
	"eckid":      neither,
}

func (r Role) shows(s side) bool {
	return slices.ContainsFunc(r.Compartments(), func(c Compartment) bool { return sides[c] == s })
}

// A Conflict is why two roles cannot be held together.
type Conflict string

// The conflicts.
const (
	NoConflict Conflict = ""
	Linking    Conflict = "linking" // together they would link a person to a provider
	Duties     Conflict = "duties"  // one would authorise, oversee or investigate the other
)

// Against returns what stands in the way of holding both roles.
func (r Role) Against(other Role) Conflict {
	switch {
	case r.shows(who) && other.shows(where), r.shows(where) && other.shows(who):
		return Linking
	case r.definition().duty != other.definition().duty:
		return Duties
	}
	return NoConflict
}

// ConflictIn returns the gravest conflict among the roles of one person.
func ConflictIn(roles []Role) Conflict {
	found := NoConflict
	for i, a := range roles {
		for _, b := range roles[i:] {
			if c := a.Against(b); c != NoConflict && found != Linking {
				found = c
			}
		}
	}
	return found
}
