package saml

import (
	"cmp"
	"errors"
	"log/slog"
	"net/netip"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// assertionWindow is how long before and after its issue an assertion holds.
const assertionWindow = 2 * time.Minute

// An Authentication is what an assertion says about a login.
type Authentication struct {
	// Requester is the entity ID of the provider that asked. It is the first
	// audience, the only one that some clients look at.
	Requester string
	// NameID is from [Sector.NameID] on 3.x, and from [TransientNameID] on 4.x.
	NameID       NameID
	Level        assurance.Level
	SessionIndex string     // optional
	Address      netip.Addr // the citizen's; optional

	// Issued and Audience are for testing a provider. If set, they take the
	// place of the assertion's own moment and audiences.
	Issued   time.Time
	Audience string

	// The rest is for 4.x.

	// Recipient is the DV, whose certificates the identifiers are encrypted to;
	// see [Provider.Audience].
	Recipient   *Provider
	ServiceUUID string
	// ActingSubject is who logged in. Some clients read only the first identifier.
	ActingSubject []Identifier
	// LegalSubject is who is represented, if anyone.
	LegalSubject       []Identifier
	RepresentationType string
	// Advice is the authentication service behind the routing service. If set,
	// its own signed assertion is enclosed.
	Advice *Sender
}

// LogValue shows slog nothing personal.
func (a Authentication) LogValue() slog.Value { return slog.StringValue(redacted) }

func (a Authentication) check(d Dialect, to Reply) error {
	switch {
	case to.RequestID == "" || to.ACS == "":
		return errors.New("an assertion needs the ID and the ACS of the request it answers")
	case a.Requester == "" || a.NameID == "" || !a.Level.Valid():
		return errors.New("an assertion needs a requester, a NameID and a level")
	case d == V3 && len(a.LegalSubject) > 0:
		return errors.New("3.x cannot say that someone is represented: the provider must use 4.x")
	case d != V3 && (a.Recipient == nil || len(a.ActingSubject) == 0):
		return errors.New("an assertion of 4.x needs a recipient and an acting subject")
	case d != V3 && a.Recipient.IsLC():
		return errors.New("identifiers are encrypted to the DV, never to its LC")
	}
	return nil
}

func (idp IdP) assertion(to Reply, a Authentication, now time.Time) (*etree.Element, error) {
	if err := a.check(idp.Dialect, to); err != nil {
		return nil, err
	}
	audiences := []string{a.Requester}
	if a.Audience != "" {
		audiences = []string{a.Audience}
	} else if idp.Dialect != V3 && a.Recipient.EntityID != a.Requester {
		audiences = append(audiences, a.Recipient.EntityID)
	}
	if idp.Dialect == V3 || a.Advice == nil {
		return idp.assert(to, a, audiences, nil, now)
	}
	// Clients take the first level or ServiceUUID they find, which is the one in
	// Advice, so it says the same.
	advice, err := IdP{*a.Advice, idp.Dialect}.assert(to, a, []string{idp.EntityID}, nil, now)
	if err != nil {
		return nil, err
	}
	return idp.assert(to, a, audiences, advice, now)
}

// assert makes one signed assertion, in the order of the schema.
func (idp IdP) assert(to Reply, a Authentication, audiences []string, advice *etree.Element, now time.Time) (*etree.Element, error) {
	ns, issued := AssertionNS, cmp.Or(a.Issued, now)
	expiry := timestamp(issued.Add(assertionWindow))
	el := idp.element(ns, "Assertion", issued)

	subject := ns.Add(el, "Subject")
	ns.AddText(subject, "NameID", string(a.NameID), "Format", idp.Dialect.nameIDFormat())
	ns.Add(ns.Add(subject, "SubjectConfirmation", "Method", MethodBearer), "SubjectConfirmationData",
		"InResponseTo", to.RequestID, "NotOnOrAfter", expiry, "Recipient", to.ACS)

	conditions := ns.Add(el, "Conditions", "NotBefore", timestamp(issued.Add(-assertionWindow)), "NotOnOrAfter", expiry)
	restriction := ns.Add(conditions, "AudienceRestriction")
	for _, audience := range audiences {
		ns.AddText(restriction, "Audience", audience)
	}
	if advice != nil {
		ns.Add(el, "Advice").AddChild(advice)
	}

	statement := ns.Add(el, "AuthnStatement", "AuthnInstant", timestamp(issued), "SessionIndex", a.SessionIndex)
	if a.Address.IsValid() {
		ns.Add(statement, "SubjectLocality", "Address", a.Address.Unmap().String())
	}
	context := ns.Add(statement, "AuthnContext")
	ns.AddText(context, "AuthnContextClassRef", idp.Dialect.LevelURI(a.Level))
	if advice != nil {
		ns.AddText(context, "AuthenticatingAuthority", a.Advice.EntityID)
	}

	if idp.Dialect != V3 {
		if err := a.addAttributes(ns.Add(el, "AttributeStatement"), now); err != nil {
			return nil, err
		}
	}
	return el, idp.Signer.Sign(el)
}

func (a Authentication) addAttributes(statement *etree.Element, now time.Time) error {
	AddAttribute(statement, AttributeServiceUUID, a.ServiceUUID)
	if err := a.Recipient.addIdentifiers(statement, AttributeActingSubjectID, a.ActingSubject, now); err != nil {
		return err
	}
	if err := a.Recipient.addIdentifiers(statement, AttributeLegalSubjectID, a.LegalSubject, now); err != nil {
		return err
	}
	AddAttribute(statement, AttributeRepresentationType, a.RepresentationType)
	return nil
}

// addIdentifiers appends an attribute with one EncryptedID for each identifier.
func (p *Provider) addIdentifiers(statement *etree.Element, name string, identifiers []Identifier, now time.Time) error {
	if len(identifiers) == 0 {
		return nil
	}
	attribute := AssertionNS.Add(statement, "Attribute", "Name", name)
	for _, id := range identifiers {
		plain := AssertionNS.New("NameID", "Format", formatPersistent, "NameQualifier", string(id.Kind))
		plain.SetText(string(id.Value))
		container := AssertionNS.Add(AssertionNS.Add(attribute, "AttributeValue"), "EncryptedID")
		if err := xmlsec.Encrypt(container, plain, p.EntityID, validAt(p.Encryption, now)); err != nil {
			return err
		}
	}
	return nil
}
