package roster_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const day = 24 * time.Hour

var twoPeople = roster.Authority{Author: "staff:a", Approver: "staff:b", Change: "c"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func credential(from time.Time) pki.Credential {
	return must(pki.NewAuthority(pki.Subject{Name: "Test", From: from, Lifetime: 100 * day}))
}

// open returns a roster with one member, of the service desk.
func open(t *testing.T) (*roster.Roster, roster.Appointment, *store.DB, *hometest.Clock) {
	clock := hometest.NewClock()
	db := must(hometest.New(t, "office", clock).OpenStore(t.Context(), os.DirFS("..")))
	r := roster.New(db, clock.Now, new(apitest.Audit))
	a := roster.Appointment{ID: roster.NewID(), Name: "Test", Roles: []access.Role{access.ServiceDesk}, Certificate: roster.Describe(credential(clock.Now()).Certificate)}
	if err := r.Appoint(t.Context(), twoPeople, a); err != nil {
		t.Fatal(err)
	}
	return r, a, db, clock
}

func TestRefusedAppointments(t *testing.T) {
	r, member, _, clock := open(t)
	for want, change := range map[refusal.Reason]func(*roster.Appointment){
		refusal.BadName:            func(a *roster.Appointment) { a.Name = "Two\nlines" },
		refusal.NoCertificate:      func(a *roster.Appointment) { a.Certificate = roster.Certificate{} },
		refusal.ExpiredCertificate: func(a *roster.Appointment) { a.Certificate.NotAfter = clock.Now().Add(-day) },
		refusal.CertificateInUse:   func(a *roster.Appointment) { a.ID = roster.NewID() },
		refusal.EndsInPast:         func(a *roster.Appointment) { a.Ends = clock.Now() },
		refusal.UnknownRole:        func(a *roster.Appointment) { a.Roles = []access.Role{"superuser"} },
		refusal.ConflictingDuties:  func(a *roster.Appointment) { a.Roles = []access.Role{access.CISO, access.StaffAdmin} },
	} {
		a := member
		change(&a)
		if err := r.Appoint(t.Context(), twoPeople, a); !errors.Is(err, want) {
			t.Errorf("got %v, want %s", err, string(want))
		}
	}

	admin := must(r.Found(t.Context(), roster.Authority{Author: "operator:0"}, "Admin", roster.Describe(credential(clock.Now()).Certificate)))
	for want, transfer := range map[refusal.Reason]roster.Transfer{
		refusal.ConflictingDuties: {Role: access.ServiceDesk, From: member.ID, To: admin},
		refusal.BadTransfer:       {Role: access.ServiceDesk, From: admin, To: member.ID},
	} {
		if err := r.Transfer(t.Context(), twoPeople, transfer); !errors.Is(err, want) {
			t.Errorf("got %v, want %s", err, string(want))
		}
	}
	if err := errors.Join(r.Remove(t.Context(), twoPeople, member.ID), r.Appoint(t.Context(), twoPeople, member)); !errors.Is(err, refusal.NoMember) {
		t.Errorf("someone who has left is appointed again: %v", err)
	}
}

func TestReviewFindsDepartures(t *testing.T) {
	for _, c := range []struct {
		edit  string
		later time.Duration
		want  string
		works bool
	}{
		{"name = name", 0, "[]", true},
		{"roles = 'service-desk issuer-desk'", 0, "[untraced]", true},
		{"fingerprint = 'other'", 0, "[untraced]", true},
		{"roles = 'service-desk provider-admin'", 0, "[in-conflict untraced]", false},
		{"ends_at = joined_at + 1", day, "[ended]", false},
		{"name = name", 91 * day, "[dormant expiring]", true},
		{"name = name", 101 * day, "[out-of-date dormant]", false},
	} {
		r, _, db, clock := open(t)
		must(db.Exec(t.Context(), "UPDATE staff SET "+c.edit))
		clock.Advance(c.later)
		h := must(r.Review(t.Context()))[0]
		if got, works := fmt.Sprint(h.Findings), h.May(access.FindMeans, clock.Now()); got != c.want || works != c.works {
			t.Errorf("%s, %s later: %s, may work: %t", c.edit, c.later, got, works)
		}
	}
}

func TestFourEyesConfirmAnOperatorsAppointment(t *testing.T) {
	r, member, _, _ := open(t)
	for _, step := range []struct {
		by   roster.Authority
		want string
	}{{roster.Authority{Author: "operator:0"}, "[by-command]"}, {twoPeople, "[]"}} {
		err := r.Appoint(t.Context(), step.by, member)
		if got := fmt.Sprint(must(r.Review(t.Context()))[0].Findings); err != nil || got != step.want {
			t.Errorf("%s, %v; want %s", got, err, step.want)
		}
	}
}

func TestCertificatesAsPeopleSaveThem(t *testing.T) {
	own := credential(time.Now())
	plain := string(own.CertificatePEM())
	weakKey := must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader))
	for name, c := range map[string]struct {
		file string
		want error
	}{
		"DER":           {string(own.Certificate.Raw), nil},
		"BOM and CRLF":  {"\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"), nil},
		"UTF-16":        {must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)), nil},
		"with a chain":  {"Bag Attributes\n" + plain + string(credential(time.Now()).CertificatePEM()), nil},
		"with its key":  {plain + string(must(own.KeyPEM())), refusal.PrivateKey},
		"cut off":       {plain[:200], refusal.NoCertificate},
		"a small curve": {string(must(x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, weakKey.Public(), weakKey))), refusal.WeakCertificate},
	} {
		got, _, err := roster.ReadCertificate([]byte(c.file))
		if !errors.Is(err, c.want) || err == nil && string(got.Fingerprint) != fmt.Sprintf("%x", sha256.Sum256(own.Certificate.Raw)) {
			t.Errorf("%s: %s, %v", name, got.Fingerprint, err)
		}
	}
}
