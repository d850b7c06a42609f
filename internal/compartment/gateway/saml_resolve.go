package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	"github.com/sluier-eid/sluier/polymorph"
)

var errWrongClient = errors.New("no registered TLS client certificate: present one that is valid and is a signing certificate in your metadata")

// serveResolve takes an ArtifactResolve on the back channel.
func (f *samlFace) serveResolve(w http.ResponseWriter, r *http.Request) {
	ctx := context.WithoutCancel(r.Context())
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, saml.MaxBodySize))
	if err != nil {
		http.Error(w, fmt.Sprintf("The request was cut off, or is over %d KiB.", saml.MaxBodySize>>10), http.StatusRequestEntityTooLarge)
		return
	}
	var envelope []byte
	m, err := saml.ReadSOAP(body)
	if err == nil {
		envelope, err = f.resolve(ctx, r, m)
	}
	f.received(m, string(body), err)

	var refusal *saml.Refusal
	if errors.As(err, &refusal) {
		if err = f.refuse(ctx, api.VisitorOf(r), "artifact", refusal.Kind.String()); err == nil {
			if refusal.Kind != saml.Invalid {
				http.Error(w, refusal.Cause, http.StatusNotFound)
				return
			}
			envelope, err = f.signing().Deny(refusal.Reply.RequestID, refusal.Cause, f.home.Now())
		}
	} else if errors.Is(err, errWrongClient) {
		if err = f.refuse(ctx, api.VisitorOf(r), "artifact", "no registered TLS client certificate"); err == nil {
			http.Error(w, "Present a TLS client certificate that is valid and is a signing certificate in your metadata.", http.StatusForbidden)
			return
		}
	}
	if err != nil {
		f.serveFailure(w, err)
		return
	}
	f.sent("ArtifactResponse", m.ClaimedIssuer(), envelope)
	w.Header().Set("Content-Type", soap.ContentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(envelope)))
	_, _ = w.Write(envelope)
}

func (f *samlFace) resolve(ctx context.Context, r *http.Request, m *saml.Message) ([]byte, error) {
	sender, err := f.sender(ctx, m)
	if err != nil {
		return nil, err
	}
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 || !sender.HasCertificate(r.TLS.PeerCertificates[0], f.home.Now()) {
		return nil, errWrongClient
	}
	expectation, err := f.expect(ctx, sender, f.at.Resolve, f.at.Login, f.at.Logout)
	if err != nil {
		return nil, err
	}
	request, err := m.ArtifactResolve(expectation)
	if err != nil {
		return nil, err
	}
	a, err := f.take(ctx, f.name(), api.EntityID(sender.EntityID), token.Token(request.Artifact.Encode()))
	var envelope []byte
	var d Delivery
	if err == nil {
		d, err = f.deliver(r.Context(), a, f.samlKey())
	}
	if err == nil {
		envelope, err = f.write(ctx, request.ID, sender, a, d)
	}
	if errors.Is(err, api.ErrNotFound) {
		return nil, &saml.Refusal{
			Kind: saml.Invalid, Reply: saml.Reply{RequestID: request.ID},
			Cause: "the artifact is unknown, used, expired or not yours: resolve it once, within 15 minutes",
		}
	}
	return envelope, err
}

var samlFailures = map[api.Ending]saml.Failure{
	api.Cancelled:   saml.Cancelled,
	api.Failed:      saml.Failed,
	api.LevelTooLow: saml.LevelTooLow,
	api.Denied:      saml.Denied,
}

// write puts an answer in SAML. The assertion is made now, not at the login.
func (f *samlFace) write(ctx context.Context, resolveID string, sender *saml.Provider, a answer, d Delivery) ([]byte, error) {
	var request samlRequest
	if err := json.Unmarshal(a.Request, &request); err != nil {
		return nil, err
	}
	reply, now := saml.Reply{RequestID: request.ID, ACS: request.ACS}, f.home.Now()
	switch {
	case request.Refusal != nil:
		return f.signing().Fail(resolveID, reply, *request.Refusal, now)
	case a.Ending != api.Proven:
		return f.signing().Fail(resolveID, reply, f.idp.Dialect.Status(samlFailures[a.Ending]), now)
	}
	p, err := f.provider(ctx, a.Provider)
	if err != nil {
		return nil, err
	}
	if !a.standsFor(p) || (f.idp.Dialect == saml.V3 && a.Identifier != api.LegacyBSN) {
		return f.signing().Fail(resolveID, reply, f.idp.Dialect.Status(saml.Denied), now)
	}
	identifiers, err := f.identifiers(a.Identifier, a.forProvider)
	if err != nil {
		return nil, err
	}
	idp := f.idp
	if idp.Signer, err = xmlsec.NewSigner(d.Key.Key, d.Key.Certificate); err != nil {
		return nil, err
	}

	authentication := saml.Authentication{
		Requester: sender.EntityID, Level: d.Level, Address: a.Address, SessionIndex: a.Session, Issued: d.Issued, Audience: d.Audience,
	}
	if idp.Dialect == saml.V3 {
		authentication.NameID = saml.SectorBSN.NameID(string(identifiers[0].Value))
		if p.SubstantieelAsMidden && d.Level == assurance.Substantieel {
			authentication.Level = assurance.Midden
		}
	} else {
		authentication.NameID, authentication.ActingSubject = saml.NameID(a.Session), identifiers
		authentication.Recipient, authentication.ServiceUUID = sender.Audience(string(p.id)), request.Service
		if a.Represents != nil {
			if authentication.LegalSubject, err = f.identifiers(a.Identifier, a.Represents.forProvider); err != nil {
				return nil, err
			}
		}
		if f.advice != nil {
			authentication.Advice = &saml.Sender{EntityID: f.advice.EntityID, Signer: idp.Signer}
		}
	}
	return idp.Grant(resolveID, reply, authentication, now)
}

func (f *samlFace) identifiers(as api.Identifier, who forProvider) (identifiers []saml.Identifier, err error) {
	if as == api.LegacyBSN {
		bsn, err := f.legacyBSN(who.Subject)
		return []saml.Identifier{{Kind: saml.LegacyBSN, Value: saml.NameID(bsn)}}, err
	}
	for _, m := range append([]*polymorph.Message{who.Subject}, who.Also...) {
		kind := saml.EncryptedPseudonym
		if m.Kind == polymorph.KindVI {
			kind = saml.EncryptedIdentity
		}
		identifiers = append(identifiers, saml.Identifier{Kind: kind, Value: saml.NameID(m.Base64())})
	}
	return identifiers, nil
}
