package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

// authenticate takes an AuthnRequest. One that is well signed always gets an
// answer by artifact, even if that is no.
func (f *samlFace) authenticate(v *pages.Visit, m *saml.Message, sender *saml.Provider) error {
	err := f.startLogin(v, m, sender)
	if err == nil {
		f.received(m, "", nil)
	}
	var refusal *saml.Refusal
	if !errors.As(err, &refusal) || refusal.Kind != saml.Invalid {
		return err
	}
	f.received(m, "", refusal)
	ctx := v.Context()
	if err := f.refuse(ctx, api.VisitorOf(v.R), "saml-request", refusal.Kind.String()); err != nil {
		return err
	}
	request, err := json.Marshal(samlRequest{
		ID: refusal.Reply.RequestID, ACS: refusal.Reply.ACS, RelayState: []byte(m.RelayState()), Refusal: &refusal.Status,
	})
	if err != nil {
		return err
	}
	url, err := f.shelve(ctx, f.name(), api.EntityID(sender.EntityID), answer{Request: request, Ending: api.Failed}, nil)
	if err != nil {
		return err
	}
	return v.Redirect(url)
}

func (f *samlFace) startLogin(v *pages.Visit, m *saml.Message, sender *saml.Provider) error {
	expectation, err := f.expect(v.Context(), sender, f.at.Login)
	if err != nil {
		return err
	}
	request, err := m.AuthnRequest(f.idp.Dialect, sender, expectation)
	if err != nil {
		return err
	}
	p, err := f.audience(v.Context(), request, sender)
	if err != nil {
		return err
	}
	service, err := f.service(request, p)
	if err != nil {
		return err
	}
	if err := f.checkScoping(request); err != nil {
		return err
	}

	services := []api.Service{service}
	if f.idp.Dialect == saml.V3 {
		services = p.Services // it cannot name one, and so must meet the level of all
	}
	least, err := f.leastLevel(p, services...)
	if err != nil {
		return f.decline(request, saml.Denied, err.Error())
	}

	l := login{provider: p, protocol: f.name()}
	if l.wishes, err = f.wishes(request, p, service); err != nil {
		return err
	}
	l.levels = levelRange{max(request.Level.Minimum, least), assurance.Hoog}
	if request.Level.Exact {
		l.levels.max = request.Level.Minimum
	}
	l.request, err = json.Marshal(samlRequest{ID: request.ID, ACS: request.ACS, RelayState: []byte(m.RelayState()), Service: service.UUID})
	if err != nil {
		return err
	}
	err = f.begin(v, l, &requestID{p.connection, request.ID, saml.ReplayWindow})
	if errors.Is(err, errReplayed) {
		return f.decline(request, saml.Denied, "this request was sent before: give each AuthnRequest a new ID")
	}
	return err
}

func (f *samlFace) decline(request *saml.AuthnRequest, failure saml.Failure, cause string) error {
	status := f.idp.Dialect.Status(failure)
	status.Message = cause
	return &saml.Refusal{Kind: saml.Invalid, Cause: cause, Reply: request.Reply(), Status: status}
}

// audience returns the provider that a request is for, if it can be served here.
func (f *samlFace) audience(ctx context.Context, request *saml.AuthnRequest, sender *saml.Provider) (provider, error) {
	p, err := f.provider(ctx, api.EntityID(request.Audience))
	if err != nil && !errors.Is(err, api.ErrNotFound) {
		return p, err
	}
	own := sender.Audience(request.Audience)
	switch v3 := f.idp.Dialect == saml.V3; {
	case v3 && sender.IsLC():
		return p, f.decline(request, saml.Denied, "a supplier connects by SAML 4.x only")
	case own == nil || p.connection != api.EntityID(sender.EntityID):
		return p, f.decline(request, saml.Denied, "the IntendedAudience is not registered for this supplier: add it as a provider")
	case v3 && p.Identifier != api.LegacyBSN:
		return p, f.decline(request, saml.Failed, "SAML 3.x carries only the legacy BSN, which this provider may not receive: use 4.x")
	case !v3 && len(own.Encryption) == 0:
		return p, f.decline(request, saml.NotOffered, "SAML 4.x encrypts the identifier: register metadata with an encryption certificate")
	}
	return p, nil
}

// service looks a request's service up in the catalogue. A request need not
// name one while there is no choice.
func (f *samlFace) service(request *saml.AuthnRequest, p provider) (api.Service, error) {
	if f.idp.Dialect == saml.V3 {
		return api.Service{}, nil
	}
	if request.ServiceUUID == "" {
		switch len(p.Services) {
		case 0:
			return api.Service{}, nil
		case 1:
			return p.Services[0], nil
		}
		return api.Service{}, f.decline(request, saml.Unusable, "this provider has several services: name one")
	}
	i := slices.IndexFunc(p.Services, func(s api.Service) bool { return s.UUID == request.ServiceUUID })
	if i < 0 {
		return api.Service{}, f.decline(request, saml.NotOffered,
			fmt.Sprintf("the service %s is not in the catalogue for this provider: register it", request.ServiceUUID))
	}
	return p.Services[i], nil
}

// checkScoping allows a request to preselect the one authentication service there is.
func (f *samlFace) checkScoping(request *saml.AuthnRequest) error {
	ad := f.entityID(saml.RoleAD, 0)
	ours := func(id string) bool { return id == ad || id == f.idp.EntityID }
	if len(request.IDPList) > 0 && !slices.ContainsFunc(request.IDPList, ours) {
		return f.decline(request, saml.UnknownScope, "the IDPList names no known authentication service: the one here is "+ad)
	}
	return nil
}

// wishes reads a request for a service. A RequesterID that names a
// representation service (BVD) makes representation compulsory.
func (f *samlFace) wishes(request *saml.AuthnRequest, p provider, service api.Service) (wishes, error) {
	w := wishes{Fresh: request.ForceAuthn, Granting: p.OIN == api.PortalParty.OIN && service.UUID == api.GrantingService}
	if f.idp.Dialect == saml.V4 {
		w.Service = p.mandateService(service.UUID)
	}
	w.MustRepresent = slices.ContainsFunc(request.RequesterIDs, func(id string) bool {
		entity, err := saml.ParseEntity(id)
		return err == nil && entity.Role == saml.RoleBVD
	})
	switch bvd := f.entityID(saml.RoleBVD, 0); {
	case w.MustRepresent && w.Service == "":
		return w, f.decline(request, saml.NotOffered, "representation is not offered: it takes SAML 4.x, and a provider that is registered for mandates")
	case w.MustRepresent && !slices.Contains(request.RequesterIDs, bvd):
		return w, f.decline(request, saml.UnknownScope, "no RequesterID names a known representation service: the one here is "+bvd)
	}
	return w, nil
}
