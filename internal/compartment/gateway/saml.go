package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// The paths under which the gateway speaks SAML. They are DigiD's.
const (
	SAML3Path         = "/saml/idp"
	SAML4Path         = "/saml/v4/idp"
	SAML4EntrancePath = "/saml/v4/entrance" // as a routing service: with Advice
)

const artifactLifetime = 15 * time.Minute

// A samlFace is the gateway as one SAML identity provider.
type samlFace struct {
	*Gateway
	path     string
	idp      saml.IdP // without a signer: see signing
	at       saml.Locations
	advice   *saml.Sender
	metadata cache[[]byte]
}

func (g *Gateway) openSAML() {
	add := func(path string, dialect saml.Dialect, entityID string, advice *saml.Sender) {
		f := &samlFace{
			Gateway: g, path: path, advice: advice,
			idp: saml.IdP{Sender: saml.Sender{EntityID: entityID}, Dialect: dialect},
			at: saml.Locations{
				Login:   g.config.URL + path + "/request_authentication",
				Logout:  g.config.URL + path + "/request_logout",
				Resolve: g.config.BackchannelURL + path + "/resolve_artifact",
			},
		}
		g.saml, g.protocols[f.name()] = append(g.saml, f), f
	}
	add(SAML3Path, saml.V3, g.config.URL+SAML3Path+"/metadata", nil)
	add(SAML4Path, saml.V4, g.entityID(saml.RoleRD, 0), nil)
	add(SAML4EntrancePath, saml.V4, g.entityID(saml.RoleRD, 1), &saml.Sender{EntityID: g.entityID(saml.RoleAD, 0)})
}

// entityID names the gateway in 4.x, where the indexes from 9000 mark a test system.
func (g *Gateway) entityID(role saml.Role, index int) string {
	if g.config.Site.Test {
		index += 9000
	}
	return saml.Entity{Role: role, OIN: api.GatewayParty.OIN.String(), Index: fmt.Sprintf("%04d", index)}.String()
}

func (f *samlFace) name() protocolName { return protocolName(f.path) }

func (f *samlFace) routes(mux *http.ServeMux) {
	mux.HandleFunc("GET "+f.path+"/metadata", f.serveMetadata)
	for _, method := range []string{"GET ", "POST "} {
		mux.Handle(method+f.path+"/request_authentication", f.fromBrowser(f.authenticate))
		mux.Handle(method+f.path+"/request_logout", f.fromBrowser(f.logOut))
	}
}

func (f *samlFace) backRoutes(mux *http.ServeMux) {
	mux.HandleFunc("GET "+f.path+"/metadata", f.serveMetadata)
	mux.HandleFunc("POST "+f.path+"/resolve_artifact", f.serveResolve)
}

func (f *samlFace) serveMetadata(w http.ResponseWriter, _ *http.Request) {
	metadata, err := f.currentMetadata()
	if err != nil {
		f.serveFailure(w, err)
		return
	}
	w.Header().Set("Content-Type", saml.MetadataContentType)
	_, _ = w.Write(metadata)
}

func (f *samlFace) currentMetadata() ([]byte, error) {
	var also []xmlsec.Certificate
	keys := f.samlKeys.keys.Load()
	for _, key := range f.besides(keys) {
		signer, err := xmlsec.NewSigner(key.Key, key.Certificate)
		if err != nil {
			return nil, err
		}
		also = append(also, signer.Certificate())
	}
	write := func() ([]byte, error) { return f.signingWith(keys).Metadata(f.at, also...) }
	if len(f.announced()) > 0 {
		return write()
	}
	return f.metadata.get("", fmt.Sprint(keys.revision), write)
}

func (f *samlFace) serveFailure(w http.ResponseWriter, err error) {
	if errors.Is(err, ErrUnavailable) {
		w.Header().Set("Retry-After", "5")
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	f.home.Log.Error("SAML endpoint failed", "error", err)
	http.Error(w, "Something went wrong on our side.", http.StatusInternalServerError)
}

// fromBrowser serves a message in either browser binding. One that is not
// provably its issuer's gets a 404, as at DigiD, and never a redirect.
func (f *samlFace) fromBrowser(handle func(*pages.Visit, *saml.Message, *saml.Provider) error) http.Handler {
	receive := func(v *pages.Visit) (m *saml.Message, err error) {
		if v.R.Method == http.MethodPost {
			m, err = saml.ReadPOST(v.R.PostForm)
		} else {
			m, err = saml.ReadRedirect(v.R.URL.RawQuery)
		}
		if err != nil {
			return nil, err
		}
		sender, err := f.sender(v.Context(), m)
		if err != nil {
			return m, err
		}
		return m, handle(v, m, sender)
	}
	return f.pages.HandleForeign(saml.MaxBodySize, func(v *pages.Visit) error {
		m, err := receive(v)
		var refusal *saml.Refusal
		if !errors.As(err, &refusal) {
			return err
		}
		f.received(m, cmp.Or(v.R.PostForm.Encode(), v.R.URL.RawQuery), refusal)
		if err := f.refuse(v.Context(), api.VisitorOf(v.R), "saml-request", refusal.Kind.String()); err != nil {
			return err
		}
		return pages.Problem{Status: http.StatusNotFound, Text: "refused", Detail: refusal.Cause}
	})
}

// received shows the sandbox a message, or the raw text that could not be read as one.
func (f *samlFace) received(m *saml.Message, raw string, refusal error) {
	f.observe(func() Message {
		shown := Message{Protocol: f.idp.Dialect.String(), Kind: "unreadable message", Text: raw, Refusal: causeOf(refusal)}
		if m != nil {
			shown.Kind, shown.Party, shown.Text = m.Kind(), api.EntityID(m.ClaimedIssuer()), string(m.XML())
		}
		return shown
	})
}

func (f *samlFace) sent(kind, to string, xml []byte) {
	f.observe(func() Message {
		return Message{Protocol: f.idp.Dialect.String(), Kind: kind, Outgoing: true, Party: api.EntityID(to), Text: string(xml)}
	})
}

// sender returns the metadata by which to verify a message.
func (f *samlFace) sender(ctx context.Context, m *saml.Message) (*saml.Provider, error) {
	sender, err := f.connection(ctx, api.EntityID(m.ClaimedIssuer()))
	if errors.Is(err, api.ErrNotFound) || err == nil && sender.SAML == nil {
		return nil, &saml.Refusal{Kind: saml.BadSignature, Cause: fmt.Sprintf(
			"the Issuer %.200q is not registered: it must be the entityID in the metadata given to 'sluier provider add'",
			m.ClaimedIssuer())}
	}
	if err != nil {
		return nil, err
	}
	return sender.SAML, nil
}

// expect returns what must hold for a message from sender.
func (f *samlFace) expect(ctx context.Context, sender *saml.Provider, destinations ...string) (saml.Expectation, error) {
	e := sender.Expect(f.home.Now(), destinations...)
	if f.idp.Dialect != saml.V3 || sender.IsLC() {
		return e, nil
	}
	p, err := f.provider(ctx, api.EntityID(sender.EntityID))
	e.AllowSHA1 = p.AllowSHA1
	return e, err
}

// A samlRequest is what the answer needs of an AuthnRequest.
type samlRequest struct {
	ID         string       `json:"id"`
	ACS        string       `json:"acs"`
	RelayState []byte       `json:"relay_state,omitempty"` // not text: it is echoed byte for byte
	Service    string       `json:"service,omitempty"`
	Refusal    *saml.Status `json:"refusal,omitempty"`
}

func (f *samlFace) handOver(a answer) (handoff, error) {
	var r samlRequest
	if err := json.Unmarshal(a.Request, &r); err != nil {
		return handoff{}, err
	}
	artifact := saml.NewArtifact(f.idp.EntityID)
	return handoff{artifact.URL(r.ACS, string(r.RelayState)), token.Token(artifact.Encode()), artifactLifetime}, nil
}
