package access

import (
	"testing"
)

func TestConflicts(t *testing.T) {
	for _, c := range []struct {
		roles []Role
		want  Conflict
	}{
		{nil, NoConflict},
		{[]Role{Helpdesk, ServiceDesk, IssuerDesk}, NoConflict},
		{[]Role{Helpdesk, ProviderAdmin}, NoConflict},
		{[]Role{PrivacyOfficer, CISO}, NoConflict},
		{[]Role{ServiceDesk, ProviderAdmin}, Linking},
		{[]Role{ProviderAdmin, IssuerDesk}, Linking},
		{[]Role{FraudTeam, ProviderAdmin}, Linking},
		{[]Role{CISO, ProviderAdmin}, Linking},
		{[]Role{ProviderAdmin, PrivacyOfficer, StaffAdmin}, Linking},
		{[]Role{StaffAdmin, Helpdesk}, Duties},
		{[]Role{StaffAdmin, CISO}, Duties},
		{[]Role{PrivacyOfficer, ServiceDesk}, Duties},
		{[]Role{FraudTeam, PrivacyOfficer}, Duties},
		{[]Role{FraudTeam, IssuerDesk}, Duties},
	} {
		if got := ConflictIn(c.roles); got != c.want {
			t.Errorf("%v: %q, want %q", c.roles, got, c.want)
		}
	}
}

func TestTheTablesAreSound(t *testing.T) {
	for _, role := range Roles() {
		if c := role.Against(role); c != NoConflict {
			t.Errorf("%s conflicts with itself: %s", role, c)
		}
		for _, c := range role.Compartments() {
			if sides[c] == 0 {
				t.Errorf("%s reaches %s, which has no side", role, c)
			}
		}
	}
	for _, role := range []Role{Helpdesk, StaffAdmin, "superuser"} {
		if reached := role.Compartments(); len(reached) > 0 {
			t.Errorf("%s reaches %v", role, reached)
		}
	}
}
