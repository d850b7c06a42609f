package saml

import (
	"fmt"
	"regexp"
)

// A Role is what a party does in 4.x.
type Role string

// The roles.
const (
	RoleDV  Role = "DV"  // service provider
	RoleLC  Role = "LC"  // supplier that connects for many service providers
	RoleRD  Role = "RD"  // routing service
	RoleAD  Role = "AD"  // authentication service
	RoleBVD Role = "BVD" // representation service
)

// An Entity is a 4.x entity ID taken apart.
type Entity struct {
	Role  Role
	OIN   string // 20 digits
	Index string // 4 digits
}

var entityID = regexp.MustCompile(`^urn:nl-eid-gdi:1\.0:(DV|LC|RD|AD|BVD):([0-9]{20}):entities:([0-9]{4})$`)

// ParseEntity reads a 4.x entity ID.
func ParseEntity(id string) (Entity, error) {
	m := entityID.FindStringSubmatch(id)
	if m == nil {
		return Entity{}, fmt.Errorf("%.100q is not a 4.x entity ID: write urn:nl-eid-gdi:1.0:DV:<OIN of 20 digits>:entities:<4 digits>", id)
	}
	return Entity{Role: Role(m[1]), OIN: m[2], Index: m[3]}, nil
}

// String returns the entity ID.
func (e Entity) String() string {
	return fmt.Sprintf("urn:nl-eid-gdi:1.0:%s:%s:entities:%s", e.Role, e.OIN, e.Index)
}

// IsTest reports whether the index lies in the range kept for test systems.
func (e Entity) IsTest() bool { return e.Index >= "9000" }
