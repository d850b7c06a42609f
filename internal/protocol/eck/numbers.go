package eck

import (
	"errors"
	"regexp"
	"strings"
)

var (
	oinForm       = regexp.MustCompile(`^[0-9]{8}[0-9A-Z]{9}[0-9]{3}$`)
	schoolOINForm = regexp.MustCompile(`^00000007000([0-9]{2}[A-Z]{2})[0-9]{5}$`)
	brinForm      = regexp.MustCompile(`^[0-9]{2}[A-Z]{2}$`)
)

// An OIN is an organisation's number. In education it may hold letters, which
// sets it apart from the OIN of a service provider.
type OIN string

// ParseOIN reads an OIN.
func ParseOIN(s string) (OIN, error) {
	if s = strings.ToUpper(strings.TrimSpace(s)); !oinForm.MatchString(s) {
		return "", errors.New("an OIN has 20 characters, leading zeros included")
	}
	return OIN(s), nil
}

// BRIN returns the school that the OIN belongs to, if it is a school's. The
// last five digits are the school's own to choose.
func (o OIN) BRIN() (BRIN, bool) {
	parts := schoolOINForm.FindStringSubmatch(string(o))
	if parts == nil {
		return "", false
	}
	return BRIN(parts[1]), true
}

// A BRIN is DUO's code for a school, such as 19HY.
type BRIN string

// ParseBRIN reads a BRIN in either letter case.
func ParseBRIN(s string) (BRIN, error) {
	if s = strings.ToUpper(strings.TrimSpace(s)); !brinForm.MatchString(s) {
		return "", errors.New("a BRIN is two digits and two letters")
	}
	return BRIN(s), nil
}

// OIN returns the school's plain OIN.
func (b BRIN) OIN() OIN { return OIN("00000007000" + b + "00000") }

// A Board is DUO's number, of five digits, for a school board (bevoegd gezag).
type Board string

// Vocabulary comes before the UUID in the id of a chain or a sector.
const Vocabulary = "http://purl.edustandaard.nl/begrippenkader/"

// The chain and the sectors that every service starts with.
const (
	ChainECK  = Vocabulary + "e7ec7d3c-c235-4513-bfb6-e54e66854795"
	SectorPO  = Vocabulary + "512e4729-03a4-43a2-95ba-758071d1b725"
	SectorVO  = Vocabulary + "2a1401e9-c223-493b-9b86-78f6993b1a8d"
	SectorMBO = Vocabulary + "f3ac3fbb-5eae-49e0-8494-0a44855fff25"
)
