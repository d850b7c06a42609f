package saml

import (
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

const statusPrefix = "urn:oasis:names:tc:SAML:2.0:status:"

// A StatusCode is one of the codes of SAML core 3.2.2.2.
type StatusCode string

// The top-level codes, then the nested ones.
const (
	Success   StatusCode = statusPrefix + "Success"
	Requester StatusCode = statusPrefix + "Requester"
	Responder StatusCode = statusPrefix + "Responder"

	AuthnFailed        StatusCode = statusPrefix + "AuthnFailed"
	NoAuthnContext     StatusCode = statusPrefix + "NoAuthnContext"
	NoSupportedIDP     StatusCode = statusPrefix + "NoSupportedIDP"
	PartialLogout      StatusCode = statusPrefix + "PartialLogout"
	RequestDenied      StatusCode = statusPrefix + "RequestDenied"
	RequestUnsupported StatusCode = statusPrefix + "RequestUnsupported"
)

// A Status is the outcome of a request.
type Status struct {
	Code   StatusCode
	Nested StatusCode
	// Message reaches the provider, which may show it: no personal data.
	Message string
}

// The statuses that do not depend on the dialect.
var (
	StatusSuccess        = Status{Code: Success}
	StatusPartialLogout  = Status{Code: Responder, Nested: PartialLogout}
	StatusLogoutDeclined = Status{Code: Responder, Nested: RequestDenied}

	statusDenied = Status{Code: Requester, Nested: RequestDenied}
)

// A Failure is a way for a login to end without an assertion.
type Failure int

// The failures.
const (
	Cancelled    Failure = iota + 1 // by the citizen
	Failed                          // the login, or the citizen has no number the provider may get
	LevelTooLow                     // the means does not reach the minimum
	Denied                          // the provider is switched off, or resolved too late
	Unusable                        // the request breaks a rule
	NotOffered                      // a valid request for something not offered; add a Message
	UnknownScope                    // Scoping names nobody known
)

var failures = map[Dialect]map[Failure]Status{
	V3: {
		Cancelled:    {Responder, AuthnFailed, "Authentication cancelled"},
		Failed:       {Responder, AuthnFailed, ""},
		LevelTooLow:  {Responder, NoAuthnContext, ""},
		Denied:       statusDenied,
		Unusable:     statusDenied,
		NotOffered:   statusDenied,
		UnknownScope: statusDenied,
	},
	V4: {
		Cancelled:    {Responder, AuthnFailed, "Authentication cancelled"},
		Failed:       {Responder, RequestDenied, ""},
		LevelTooLow:  {Responder, NoAuthnContext, ""},
		Denied:       statusDenied,
		Unusable:     {Requester, RequestUnsupported, ""},
		NotOffered:   {Responder, RequestUnsupported, "The requested service is not offered"},
		UnknownScope: {Requester, NoSupportedIDP, ""},
	},
}

// Status returns the status by which this dialect reports f.
func (d Dialect) Status(f Failure) Status { return failures[d][f] }

// String gives the codes by their short names, and the message.
func (s Status) String() string {
	text := fmt.Sprintf("%.80s", strings.TrimPrefix(string(s.Code), statusPrefix))
	if s.Nested != "" {
		text += fmt.Sprintf("/%.80s", strings.TrimPrefix(string(s.Nested), statusPrefix))
	}
	if s.Message != "" {
		text += fmt.Sprintf(" (%.400s)", s.Message)
	}
	return text
}

func (s Status) addTo(parent *etree.Element) {
	el := ProtocolNS.Add(parent, "Status")
	code := ProtocolNS.Add(el, "StatusCode", "Value", string(s.Code))
	if s.Nested != "" {
		ProtocolNS.Add(code, "StatusCode", "Value", string(s.Nested))
	}
	if s.Message != "" {
		ProtocolNS.AddText(el, "StatusMessage", s.Message)
	}
}

// ReadStatus reads the Status of a response.
func ReadStatus(r *xmlsec.Reader, response *etree.Element) Status {
	el := r.One(response, ProtocolNS, "Status")
	code := r.One(el, ProtocolNS, "StatusCode")
	return Status{
		Code:    StatusCode(xmlsec.Attr(code, "Value")),
		Nested:  StatusCode(xmlsec.Attr(r.Optional(code, ProtocolNS, "StatusCode"), "Value")),
		Message: r.Text(r.Optional(el, ProtocolNS, "StatusMessage")),
	}
}
