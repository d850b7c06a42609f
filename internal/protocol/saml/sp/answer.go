package sp

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

var ns = saml.AssertionNS

// A Login is the content of an assertion that passed every check.
type Login struct {
	// NameID holds the number on 3.x (see [saml.Sector.Number]) and is transient on 4.x.
	NameID       saml.NameID
	Level        assurance.Level
	SessionIndex string

	// The rest is for 4.x. The identifiers are decrypted, and ActingSubject has at least one.
	ServiceUUID        string
	ActingSubject      []saml.Identifier
	LegalSubject       []saml.Identifier
	RepresentationType string
}

// LogValue shows slog nothing personal.
func (l Login) LogValue() slog.Value { return slog.StringValue("login at level " + l.Level.String()) }

// A StatusError is a genuine answer that says no one was logged in.
type StatusError struct{ Status saml.Status }

func (e *StatusError) Error() string { return "the identity provider answered " + e.Status.String() }

// Cancelled reports whether the citizen gave up. On 3.x a login that failed
// looks the same.
func (e *StatusError) Cancelled() bool { return e.Status.Nested == saml.AuthnFailed }

// ReadAnswer checks the SOAP envelope that came back for the ArtifactResolve
// resolveID: both signatures, issuers, audience, recipient, the requests it
// answers, the time window, the status, the service and the level.
func (p *Provider) ReadAnswer(envelope []byte, resolveID string, pending Pending, now time.Time) (*Login, error) {
	m, err := saml.ReadSOAP(envelope)
	if err != nil {
		return nil, err
	}
	var r xmlsec.Reader
	expect := p.IdP.Expect(now, p.ACS)
	outer, _, err := m.Open(&r, "ArtifactResponse", expect)
	if err != nil {
		return nil, err
	}
	if err := checkResponse(&r, outer, resolveID); err != nil {
		return nil, err
	}

	response := r.One(outer, saml.ProtocolNS, "Response")
	if expect.ReadHeader(&r, response).Destination == "" && p.Dialect == saml.V4 {
		r.Failf("the Response has no Destination")
	}
	if err := checkResponse(&r, response, pending.ID); err != nil {
		return nil, err
	}

	assertion := r.One(response, ns, "Assertion")
	if r.Err() != nil {
		return nil, invalid(&r)
	}
	if assertion, err = expect.Verify(assertion); err != nil {
		return nil, &saml.Refusal{Kind: saml.BadSignature, Cause: err.Error()}
	}
	expect.ReadHeader(&r, assertion)
	login := p.readAssertion(&r, assertion, pending, now)
	if r.Err() != nil {
		return nil, invalid(&r)
	}
	return login, nil
}

func invalid(r *xmlsec.Reader) error {
	return &saml.Refusal{Kind: saml.Invalid, Cause: r.Err().Error()}
}

// checkResponse believes a status only once the response is known to be for requestID.
func checkResponse(r *xmlsec.Reader, response *etree.Element, requestID string) error {
	checkInResponseTo(r, response, requestID)
	status := saml.ReadStatus(r, response)
	if r.Err() != nil {
		return invalid(r)
	}
	if status.Code != saml.Success {
		return &StatusError{status}
	}
	return nil
}

func checkInResponseTo(r *xmlsec.Reader, el *etree.Element, requestID string) {
	if got := xmlsec.Attr(el, "InResponseTo"); got == "" || got != requestID {
		r.Failf("InResponseTo is %.60q: the answer is not for the request %q", got, requestID)
	}
}

func (p *Provider) readAssertion(r *xmlsec.Reader, el *etree.Element, pending Pending, now time.Time) *Login {
	subject := r.One(el, ns, "Subject")
	p.checkConfirmation(r, r.One(subject, ns, "SubjectConfirmation"), pending, now)
	p.checkConditions(r, r.One(el, ns, "Conditions"), pending, now)

	statement := r.One(el, ns, "AuthnStatement")
	level, err := saml.ParseLevel(r.Text(r.One(r.One(statement, ns, "AuthnContext"), ns, "AuthnContextClassRef")))
	if err != nil {
		r.Failf("%w", err)
	} else if level < pending.Level {
		r.Failf("the login has level %v, below the %v that was asked", level, pending.Level)
	}
	login := &Login{
		NameID:       saml.NameID(r.Text(r.One(subject, ns, "NameID"))),
		Level:        level,
		SessionIndex: xmlsec.Attr(statement, "SessionIndex"),
	}
	if login.NameID == "" {
		r.Failf("the NameID is empty")
	}
	if p.Dialect == saml.V4 && r.Err() == nil {
		p.readAttributes(r, r.One(el, ns, "AttributeStatement"), pending, login)
	}
	return login
}

func (p *Provider) checkConfirmation(r *xmlsec.Reader, confirmation *etree.Element, pending Pending, now time.Time) {
	if method := xmlsec.Attr(confirmation, "Method"); method != saml.MethodBearer {
		r.Failf("the confirmation method is %.100q, not bearer", method)
	}
	data := r.One(confirmation, ns, "SubjectConfirmationData")
	if recipient := xmlsec.Attr(data, "Recipient"); recipient != p.ACS {
		r.Failf("the Recipient is %.200q, not %q", recipient, p.ACS)
	}
	checkInResponseTo(r, data, pending.ID)
	checkWindow(r, data, now)
}

func (p *Provider) checkConditions(r *xmlsec.Reader, conditions *etree.Element, pending Pending, now time.Time) {
	checkWindow(r, conditions, now)
	var audiences []string
	for _, audience := range ns.Children(r.One(conditions, ns, "AudienceRestriction"), "Audience") {
		audiences = append(audiences, r.Text(audience))
	}
	for _, own := range []string{p.EntityID, cmp.Or(pending.Client, p.EntityID)} {
		if !slices.Contains(audiences, own) {
			r.Failf("the assertion's Audience does not include %q", own)
		}
	}
	// SAML core 2.5.1.1: a condition that is not understood leaves validity open.
	if ns.Children(conditions, "Condition") != nil {
		r.Failf("the assertion has a Condition of an unknown type")
	}
}

// checkWindow allows no skew: the window itself is the allowance for it.
func checkWindow(r *xmlsec.Reader, el *etree.Element, now time.Time) {
	if end, err := saml.ParseTime(xmlsec.Attr(el, "NotOnOrAfter")); err != nil {
		r.Failf("NotOnOrAfter %w", err)
	} else if !now.Before(end) {
		r.Failf("the assertion expired %v ago: log in again, and check the clock", now.Sub(end).Round(time.Second))
	}
	if text := xmlsec.Attr(el, "NotBefore"); text != "" {
		if start, err := saml.ParseTime(text); err != nil || now.Before(start) {
			r.Failf("the assertion is not valid before %.40q: check the clock", text)
		}
	}
}

func (p *Provider) readAttributes(r *xmlsec.Reader, statement *etree.Element, pending Pending, login *Login) {
	login.ServiceUUID = saml.AttributeText(r, statement, saml.AttributeServiceUUID)
	if pending.ServiceUUID != "" && !strings.EqualFold(login.ServiceUUID, pending.ServiceUUID) {
		r.Failf("the login is for the service %.60q, not %q", login.ServiceUUID, pending.ServiceUUID)
	}
	login.RepresentationType = saml.AttributeText(r, statement, saml.AttributeRepresentationType)

	dv := Client{EntityID: p.EntityID, Keys: p.Keys}
	if i := slices.IndexFunc(p.Clients, func(c Client) bool { return c.EntityID == pending.Client }); i >= 0 {
		dv = p.Clients[i]
	}
	login.ActingSubject = dv.readIdentifiers(r, statement, saml.AttributeActingSubjectID)
	login.LegalSubject = dv.readIdentifiers(r, statement, saml.AttributeLegalSubjectID)
	if len(login.ActingSubject) == 0 {
		r.Failf("the assertion has no %s", saml.AttributeActingSubjectID)
	}
}

func (c Client) readIdentifiers(r *xmlsec.Reader, statement *etree.Element, name string) []saml.Identifier {
	var identifiers []saml.Identifier
	for _, value := range saml.AttributeValues(statement, name) {
		el, err := c.decrypt(r.One(value, ns, "EncryptedID"))
		if err != nil {
			r.Failf("%s: %w", name, err)
			return nil
		}
		id := saml.Identifier{Kind: saml.IdentifierKind(xmlsec.Attr(el, "NameQualifier")), Value: saml.NameID(r.Text(el))}
		if !ns.Is(el, "NameID") || id.Value == "" {
			r.Failf("%s does not hold a NameID", name)
		}
		identifiers = append(identifiers, id)
	}
	return identifiers
}

func (c Client) decrypt(encrypted *etree.Element) (el *etree.Element, err error) {
	err = fmt.Errorf("there is no private encryption key for %q", c.EntityID)
	for _, key := range c.Keys {
		if key.Private == nil {
			continue
		}
		if el, err = xmlsec.Decrypt(encrypted, c.EntityID, key.Private); err == nil {
			break
		}
	}
	return el, err
}
