package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// logOut takes a LogoutRequest. On 3.x its NameID is a BSN, which is not kept:
// the browser's cookie and the issuer say which session is meant.
func (f *samlFace) logOut(v *pages.Visit, m *saml.Message, sender *saml.Provider) error {
	ctx := v.Context()
	expectation, err := f.expect(ctx, sender, f.at.Logout)
	if err != nil {
		return err
	}
	request, err := m.LogoutRequest(expectation)
	if err != nil {
		return err
	}
	l := logout{Protocol: f.name(), Connection: api.EntityID(sender.EntityID)}
	err = f.db.Write(ctx, func(tx *store.Tx) error {
		return f.admit(ctx, tx, requestID{l.Connection, request.ID, saml.ReplayWindow})
	})
	if errors.Is(err, errReplayed) {
		return &saml.Refusal{Kind: saml.Invalid, Cause: "this request was sent before: give each LogoutRequest a new ID"}
	}
	if err != nil {
		return err
	}
	f.received(m, "", nil)
	if f.idp.Dialect == saml.V4 {
		l.Session, l.Brief = digestOf(string(request.NameID)), true
	}
	if l.Request, err = json.Marshal(samlRequest{ID: request.ID, RelayState: []byte(m.RelayState())}); err != nil {
		return err
	}
	return f.beginLogout(v, l)
}

var logoutStatuses = map[logoutResult]saml.Status{
	loggedOut:       saml.StatusSuccess,
	partlyLoggedOut: saml.StatusPartialLogout,
	stillLoggedIn:   saml.StatusLogoutDeclined,
}

// answerLogout uses the dialect's own binding if the provider has it.
func (f *samlFace) answerLogout(v *pages.Visit, to *connection, request json.RawMessage, result logoutResult) error {
	var r samlRequest
	if err := json.Unmarshal(request, &r); err != nil {
		return err
	}
	if to.SAML == nil { // it has been registered anew
		return errLogoutOver
	}
	bindings := []saml.Binding{saml.BindingRedirect, saml.BindingPOST}
	if f.idp.Dialect == saml.V4 {
		slices.Reverse(bindings)
	}
	for _, binding := range bindings {
		endpoint, ok := to.SAML.LogoutEndpoint(binding)
		if !ok {
			continue
		}
		draft := f.signing().LogoutResponse(endpoint.ResponseURL(), r.ID, logoutStatuses[result], f.home.Now())
		f.sent("LogoutResponse", to.SAML.EntityID, xmlsec.Marshal(draft.Element))
		if binding == saml.BindingRedirect {
			url, err := draft.Redirect(string(r.RelayState))
			if err != nil {
				return err
			}
			return v.Redirect(url)
		}
		form, err := draft.POST(string(r.RelayState))
		if err != nil {
			return err
		}
		v.Leaves = true
		return v.ShowOnce("logged-out", loggedOutPage{Result: result, Form: &form})
	}
	return v.ShowOnce("logged-out", loggedOutPage{Result: result})
}

// notifier is for 3.x: in 4.x only a provider starts a logout.
func (f *samlFace) notifier(p provider, to *connection) notifier {
	if f.idp.Dialect != saml.V3 || p.Identifier != api.LegacyBSN || to.SAML == nil {
		return nil
	}
	endpoint, ok := to.SAML.LogoutEndpoint(saml.BindingSOAP)
	if !ok {
		return nil
	}
	return func(ctx context.Context, s *session) error {
		vi, err := f.holderFor(ctx, s, api.Party{OIN: p.OIN}.VI())
		if err != nil {
			return err
		}
		bsn, err := f.legacyBSN(vi)
		if err != nil {
			return err
		}
		draft := f.signing().LogoutRequest(saml.V3, endpoint.Location, saml.SectorBSN.NameID(bsn), s.nameAt(p.id), f.home.Now())
		envelope, err := draft.SOAP()
		if err != nil {
			return err
		}
		f.sent("LogoutRequest", to.SAML.EntityID, envelope)
		reply, err := f.call(ctx, to, endpoint.Location, soap.ContentType, envelope)
		if err == nil {
			err = f.checkLogoutResponse(ctx, to.SAML, draft.ID, reply)
		}
		f.observe(func() Message {
			return Message{Protocol: saml.V3.String(), Kind: "LogoutResponse", Party: p.id, Text: string(reply), Refusal: causeOf(err)}
		})
		return err
	}
}

func (f *samlFace) checkLogoutResponse(ctx context.Context, sender *saml.Provider, requestID string, envelope []byte) error {
	m, err := saml.ReadSOAP(envelope)
	if err != nil {
		return err
	}
	expectation, err := f.expect(ctx, sender, f.at.Logout)
	if err != nil {
		return err
	}
	response, err := m.LogoutResponse(requestID, expectation)
	if err == nil && response.Status.Code != saml.Success {
		return fmt.Errorf("the provider answered %s", response.Status)
	}
	return err
}
