package saml

import (
	"log/slog"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A LogoutRequest asks to end a person's session.
type LogoutRequest struct {
	Header
	NameID       NameID
	SessionIndex string // may be empty
}

// LogValue keeps the NameID out of slog.
func (l LogoutRequest) LogValue() slog.Value { return slog.AnyValue(l.Header) }

// A LogoutResponse says how a logout went.
type LogoutResponse struct {
	Header
	InResponseTo string
	Status       Status
}

// LogoutRequest verifies and reads the message as one.
func (m *Message) LogoutRequest(e Expectation) (*LogoutRequest, error) {
	var r xmlsec.Reader
	el, header, err := m.Open(&r, "LogoutRequest", e)
	if err != nil {
		return nil, err
	}
	request := &LogoutRequest{Header: header, NameID: NameID(r.Text(r.One(el, AssertionNS, "NameID")))}
	if indexes := ProtocolNS.Children(el, "SessionIndex"); len(indexes) > 0 {
		request.SessionIndex = r.Text(indexes[0])
	}
	if text := xmlsec.Attr(el, "NotOnOrAfter"); text != "" {
		if expiry, err := ParseTime(text); err != nil || !e.Now.Add(-ClockSkew).Before(expiry) {
			r.Failf("the NotOnOrAfter %.40q has passed or is not a time: make a new request", text)
		}
	}
	if r.Err() != nil {
		return nil, invalid(Reply{RequestID: header.ID}, statusDenied, r.Err())
	}
	return request, nil
}

// LogoutResponse verifies and reads the message as the answer to requestID.
func (m *Message) LogoutResponse(requestID string, e Expectation) (*LogoutResponse, error) {
	var r xmlsec.Reader
	el, header, err := m.Open(&r, "LogoutResponse", e)
	if err != nil {
		return nil, err
	}
	response := &LogoutResponse{Header: header, InResponseTo: xmlsec.Attr(el, "InResponseTo"), Status: ReadStatus(&r, el)}
	if requestID == "" || response.InResponseTo != requestID {
		r.Failf("InResponseTo is %.60q: it must be the ID of the LogoutRequest", response.InResponseTo)
	}
	if r.Err() != nil {
		return nil, invalid(Reply{RequestID: header.ID}, statusDenied, r.Err())
	}
	return response, nil
}

// LogoutRequest drafts a request to log out the subject of an earlier assertion.
// sessionIndex may be empty.
func (s Sender) LogoutRequest(d Dialect, destination string, subject NameID, sessionIndex string, now time.Time) *Draft {
	draft := s.Draft("LogoutRequest", destination, now)
	AssertionNS.AddText(draft.Element, "NameID", string(subject), "Format", d.nameIDFormat())
	if sessionIndex != "" {
		ProtocolNS.AddText(draft.Element, "SessionIndex", sessionIndex)
	}
	return draft
}

// LogoutResponse drafts the answer to a LogoutRequest. Over SOAP destination is empty.
func (s Sender) LogoutResponse(destination, requestID string, status Status, now time.Time) *Draft {
	draft := s.Draft("LogoutResponse", destination, now, "InResponseTo", requestID)
	status.addTo(draft.Element)
	return draft
}

func (d Dialect) nameIDFormat() string {
	if d == V3 {
		return ""
	}
	return formatTransient
}
