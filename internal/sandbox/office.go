package sandbox

import (
	"context"
	"crypto/x509"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// fictionalStaff has two of each role that needs four eyes. The privacy officer
// and the CISO are each other's second pair.
var fictionalStaff = []struct {
	name string
	role access.Role
}{
	{"Henk Hulplijn", access.Helpdesk},
	{"Sanne Servicetest", access.ServiceDesk},
	{"Sem Servicetest", access.ServiceDesk},
	{"Bea Proefbalie", access.IssuerDesk},
	{"Bilal Proefbalie", access.IssuerDesk},
	{"Dewi Demobeheer", access.ProviderAdmin},
	{"Dirk Demobeheer", access.ProviderAdmin},
	{"Farah Fopspeurder", access.FraudTeam},
	{"Frits Fopspeurder", access.FraudTeam},
	{"Pia Privacyproef", access.PrivacyOfficer},
	{"Cas Controleproef", access.CISO},
	{"Rachid Rollenspel", access.StaffAdmin},
	{"Roos Rollenspel", access.StaffAdmin},
}

// openOffice lets every browser stand in for the fictional staff.
func (b *Sandbox) openOffice(ctx context.Context) error {
	saved, err := b.home.Vault.Once("staff.der", func() ([]byte, error) { return b.appointStaff(ctx) })
	if err != nil {
		return err
	}
	certificates, err := x509.ParseCertificates(saved)
	if err != nil {
		return err
	}
	return b.Office.StandInRoutes(b.Front, certificates)
}

// appointStaff returns their certificates, one after another. Nobody needs the keys.
func (b *Sandbox) appointStaff(ctx context.Context) (certificates []byte, err error) {
	var staff []roster.Appointment
	for _, person := range fictionalStaff {
		own, err := b.Authority.Issue(pki.Subject{Name: person.name, From: b.Now(), Lifetime: certificateLifetime})
		if err != nil {
			return nil, err
		}
		certificates = append(certificates, own.Certificate.Raw...)
		staff = append(staff, roster.Appointment{
			ID: roster.NewID(), Name: person.name, Roles: []access.Role{person.role}, Certificate: roster.Describe(own.Certificate),
		})
	}
	return certificates, b.Office.Roster().Appoint(ctx, roster.Authority{Author: scheme.Operator()}, staff...)
}
