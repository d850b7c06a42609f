package gateway

import (
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// logOut takes a LogoutRequest. No session outlives a login, so there is
// nothing to end, but a provider's software waits for the answer.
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
	err = f.db.Write(ctx, func(tx *store.Tx) error {
		return f.admit(ctx, tx, requestID{api.EntityID(sender.EntityID), request.ID, saml.ReplayWindow})
	})
	if errors.Is(err, errReplayed) {
		return &saml.Refusal{Kind: saml.Invalid, Cause: "this request was sent before: give each LogoutRequest a new ID"}
	}
	if err != nil {
		return err
	}
	f.received(m, "", nil)
	event := api.AuditEvent{Kind: api.KindTransaction, Action: api.ActionLogout, Object: "session", Outcome: api.Success}
	if err := f.record(ctx, event.From(api.VisitorOf(v.R))); err != nil {
		return err
	}
	return f.answerLogout(v, sender, request.ID, m.RelayState())
}

// answerLogout uses the dialect's own binding if the provider has it.
func (f *samlFace) answerLogout(v *pages.Visit, to *saml.Provider, requestID, relayState string) error {
	bindings := []saml.Binding{saml.BindingRedirect, saml.BindingPOST}
	if f.idp.Dialect == saml.V4 {
		slices.Reverse(bindings)
	}
	for _, binding := range bindings {
		endpoint, ok := to.LogoutEndpoint(binding)
		if !ok {
			continue
		}
		draft := f.idp.LogoutResponse(endpoint.ResponseURL(), requestID, saml.StatusSuccess, f.home.Now())
		f.sent("LogoutResponse", to.EntityID, xmlsec.Marshal(draft.Element))
		if binding == saml.BindingRedirect {
			url, err := draft.Redirect(relayState)
			if err != nil {
				return err
			}
			return v.Redirect(url)
		}
		form, err := draft.POST(relayState)
		if err != nil {
			return err
		}
		v.Leaves = true
		return v.ShowOnce("logged-out", &form)
	}
	return v.ShowOnce("logged-out", nil)
}
