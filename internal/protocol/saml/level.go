package saml

import (
	"fmt"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const classPrefix = "urn:oasis:names:tc:SAML:2.0:ac:classes:"

// levels is in rising order.
var levels = []struct {
	level  assurance.Level
	v3, v4 string
}{
	{assurance.Basis, classPrefix + "PasswordProtectedTransport", "http://eID.logius.nl/LoA/basic"},
	{assurance.Midden, classPrefix + "MobileTwoFactorContract", "http://eidas.europa.eu/LoA/low"},
	{assurance.Substantieel, classPrefix + "Smartcard", "http://eidas.europa.eu/LoA/substantial"},
	{assurance.Hoog, classPrefix + "SmartcardPKI", "http://eidas.europa.eu/LoA/high"},
}

// LevelURI returns this dialect's name for a level, or "" if it is not one.
func (d Dialect) LevelURI(level assurance.Level) string {
	for _, row := range levels {
		switch {
		case row.level != level:
		case d == V3:
			return row.v3
		default:
			return row.v4
		}
	}
	return ""
}

// ParseLevel reads the name of a level in either dialect.
func ParseLevel(uri string) (assurance.Level, error) {
	for _, row := range levels {
		if uri == row.v3 || uri == row.v4 {
			return row.level, nil
		}
	}
	return 0, fmt.Errorf("the AuthnContextClassRef %.100q is not a level: use one such as %s or %s", uri, levels[1].v3, levels[1].v4)
}

// A LevelRequest is the range of levels that a request accepts.
type LevelRequest struct {
	// Minimum is zero if the request names no level, which only 4.x allows.
	Minimum assurance.Level
	// Exact is set if a higher level will not do, which only 3.x can ask.
	Exact bool
}

// Accepts reports whether a login at level answers the request.
func (l LevelRequest) Accepts(level assurance.Level) bool {
	return level.Valid() && (level == l.Minimum || level > l.Minimum && !l.Exact)
}

// compare applies a Comparison to the level named. DigiD takes "maximum" to mean
// at least. On 4.x any request is a lower bound, since clients say "exact" there
// without meaning it.
func (d Dialect) compare(level assurance.Level, comparison string) (LevelRequest, error) {
	switch comparison {
	case "minimum", "maximum":
		return LevelRequest{Minimum: level}, nil
	case "exact", "": // SAML core 3.3.2.2.1: exact is the default
		return LevelRequest{Minimum: level, Exact: d == V3}, nil
	case "better":
		for _, row := range levels {
			if row.level > level {
				return LevelRequest{Minimum: row.level}, nil
			}
		}
		return LevelRequest{}, fmt.Errorf(`no level is better than %v: use Comparison="minimum"`, level)
	}
	return LevelRequest{}, fmt.Errorf(`the Comparison %.20q is unknown: use "minimum"`, comparison)
}
