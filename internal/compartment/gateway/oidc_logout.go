package gateway

import (
	"context"
	"encoding/json"
	"net/url"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
)

func (f *oidcFace) logOut(v *pages.Visit, parameters url.Values) error {
	own, err := f.publicKeys()
	if err != nil {
		return err
	}
	request, err := f.op.ReadLogout(parameters, own)
	if err != nil {
		return err
	}
	client, err := f.client(v.Context(), request.ClientID)
	if err != nil {
		return err
	}
	if err := client.CheckLogout(request); err != nil {
		return err
	}
	f.received("logout request", client.ID, parameters, nil)
	l := logout{Protocol: oidcName, Connection: api.EntityID(client.ID), Session: digestOf(request.Session), Unsigned: request.Session == ""}
	if l.Request, err = json.Marshal(request.Return); err != nil {
		return err
	}
	return f.beginLogout(v, l)
}

// answerLogout has no way to tell a client that something is left, so it tells the citizen.
func (f *oidcFace) answerLogout(v *pages.Visit, _ *connection, request json.RawMessage, result logoutResult) error {
	var back oidc.Return
	if err := json.Unmarshal(request, &back); err != nil {
		return err
	}
	page := loggedOutPage{Result: result}
	if back.URI != "" {
		page.Link = back.AfterLogout()
	}
	if page.Link != "" && result != partlyLoggedOut {
		return v.Redirect(page.Link)
	}
	return v.ShowOnce("logged-out", page)
}

func (f *oidcFace) notifier(p provider, to *connection) notifier {
	if to.OIDC == nil || to.OIDC.LogoutURI == "" {
		return nil
	}
	return func(ctx context.Context, s *session) error {
		key, err := f.key()
		if err != nil {
			return err
		}
		signed, err := f.op.LogoutToken(key.Key, to.OIDC, s.nameAt(p.id), f.home.Now())
		if err != nil {
			return err
		}
		form := url.Values{"logout_token": {signed}}
		f.sent("logout token", to.OIDC.ID, func() string { return listed(form) })
		_, err = f.call(ctx, to, to.OIDC.LogoutURI, "application/x-www-form-urlencoded", []byte(form.Encode()))
		f.received("answer to a logout token", to.OIDC.ID, nil, err)
		return err
	}
}
