// Package access says what each role may do, and which roles one person may hold.
//
// Two tables carry it: the compartments that each right reaches, and the rights
// and duty of each role. Conflicts are listed nowhere. They follow from those
// tables, so a right that is added to a role cannot leave a stale list behind.
package access

import (
	"maps"
	"slices"
)

// A Right is what a route or a kind of change asks for.
type Right string

// The rights.
const (
	Enter           Right = "enter"
	SeeChanges      Right = "see-changes" // of the kinds that one may decide
	Oversee         Right = "oversee"     // read-only reports, and every change
	SeeGrants       Right = "see-grants"
	ManageStaff     Right = "manage-staff"
	ReadLog         Right = "read-log"
	RevealInLog     Right = "reveal-in-log"
	SeeRequests     Right = "see-requests"
	NoteRequests    Right = "note-requests"
	AnswerRequests  Right = "answer-requests"
	FindMeans       Right = "find-means"
	HelpCitizens    Right = "help-citizens"
	DeleteAccounts  Right = "delete-accounts"
	IssueCards      Right = "issue-cards"
	Investigate     Right = "investigate"
	RevealInCase    Right = "reveal-in-case"
	ManageProviders Right = "manage-providers"
	ManageKeys      Right = "manage-keys"
	HelpSchools     Right = "help-schools"
	ManageSchools   Right = "manage-schools"
)

// A Compartment is one in which a right shows or changes something.
type Compartment string

type compartments = []Compartment

// reach leaves out the office itself, which holds nothing about citizens.
var reach = map[Right]compartments{
	ReadLog:         {"audit"},
	RevealInLog:     {"audit"},
	AnswerRequests:  {"accounts", "inspection", "issuer"},
	FindMeans:       {"accounts", "inspection", "issuer"},
	HelpCitizens:    {"accounts", "issuer"},
	DeleteAccounts:  {"accounts"},
	IssueCards:      {"issuer"},
	Investigate:     {"fraud"},
	RevealInCase:    {"fraud"},
	ManageProviders: {"gateway", "keys"},
	ManageKeys:      {"gateway", "keys"},
	HelpSchools:     {"eckid"},
	ManageSchools:   {"eckid"},
}

// A Role is a job in the office.
type Role string

// The roles.
const (
	Helpdesk       Role = "helpdesk"
	ServiceDesk    Role = "service-desk"
	IssuerDesk     Role = "issuer-desk"
	ProviderAdmin  Role = "provider-admin"
	FraudTeam      Role = "fraud-team"
	PrivacyOfficer Role = "privacy-officer"
	CISO           Role = "ciso"
	StaffAdmin     Role = "staff-admin"
)

// A duty is what must be kept apart from the others (BIO 6.1.2).
type duty int

const (
	operating duty = iota
	investigating
	overseeing
	authorising
)

type definition struct {
	role   Role
	duty   duty
	rights []Right
}

var matrix = []definition{
	{Helpdesk, operating, []Right{Enter, SeeRequests, NoteRequests}},
	{ServiceDesk, operating, []Right{Enter, SeeChanges, SeeRequests, NoteRequests, AnswerRequests, FindMeans, HelpCitizens, DeleteAccounts, HelpSchools}},
	{IssuerDesk, operating, []Right{Enter, SeeChanges, IssueCards}},
	{ProviderAdmin, operating, []Right{Enter, SeeChanges, ManageProviders, ManageKeys, HelpSchools, ManageSchools}},
	{FraudTeam, investigating, []Right{Enter, Investigate, RevealInCase}},
	{PrivacyOfficer, overseeing, []Right{Enter, SeeChanges, Oversee, SeeGrants, ReadLog, RevealInLog, SeeRequests}},
	{CISO, overseeing, []Right{Enter, SeeChanges, Oversee, SeeGrants, ReadLog, RevealInLog}},
	{StaffAdmin, authorising, []Right{Enter, SeeChanges, SeeGrants, ManageStaff}},
}

// Roles returns every role, in the order in which pages list them.
func Roles() []Role {
	roles := make([]Role, len(matrix))
	for i, d := range matrix {
		roles[i] = d.role
	}
	return roles
}

// Rights returns every right, in the order in which the roles first have them.
func Rights() []Right {
	var rights []Right
	for _, d := range matrix {
		for _, right := range d.rights {
			if !slices.Contains(rights, right) {
				rights = append(rights, right)
			}
		}
	}
	return rights
}

func (r Role) definition() definition {
	for _, d := range matrix {
		if d.role == r {
			return d
		}
	}
	return definition{}
}

// Known reports whether r is one of the roles.
func (r Role) Known() bool { return r.definition().role != "" }

// Has reports whether the role gives a right.
func (r Role) Has(right Right) bool { return slices.Contains(r.definition().rights, right) }

// Compartments returns those that the role's rights reach, by name.
func (r Role) Compartments() []Compartment {
	reached := map[Compartment]bool{}
	for _, right := range r.definition().rights {
		for _, c := range reach[right] {
			reached[c] = true
		}
	}
	return slices.Sorted(maps.Keys(reached))
}
