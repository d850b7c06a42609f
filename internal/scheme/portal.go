package scheme

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/mandates"
	"github.com/sluier-eid/sluier/internal/compartment/portal"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pki"
)

type selfService struct {
	Mandates *mandates.Register
}

func (s *Scheme) openPortal(ctx context.Context, h *home.Home) (err error) {
	config := portal.Config{
		Policy: s.Compartments.Portal, URL: s.URL, Site: s.Site,
		MetadataURL: s.BackchannelURL + gateway.SAML4Path + "/metadata", Client: s.portalClient,
	}
	if config.Ring, err = s.keyRing(ctx, h, api.PortalParty); err != nil {
		return err
	}
	if config.Periods, err = s.Periods(); err != nil {
		return err
	}
	peers := s.Peers(wire.Portal)
	p, err := portal.Open(ctx, h, config, portal.Peers{
		Catalogue: peers.Catalogue, Services: peers.MandateCatalogue, History: peers.History, Accounts: peers.SelfService,
		Inspection: peers.Inspection, Cards: peers.OwnCards, Registry: peers.OwnEntries, Mandates: peers.OwnMandates, Audit: peers.Audit,
	})
	if err == nil {
		p.Routes(s.Front)
	}
	return err
}

// portalClient reaches the gateway's back channel. That shows a certificate from
// the scheme's authority, or the operator's own from one that the system trusts.
func (s *Scheme) portalClient(own pki.Credential) (*http.Client, error) {
	if s.Runs(wire.Gateway) {
		return &http.Client{Transport: inProcess{s.Back, own.Certificate}}, nil
	}
	trusted, err := s.homeOf(wire.Portal).Vault.Get(trustSecret)
	if err != nil {
		return nil, err
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		return nil, err
	}
	roots.AppendCertsFromPEM(trusted)
	return &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{
		TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots, Certificates: []tls.Certificate{own.TLS()}},
		IdleConnTimeout: 30 * time.Second,
	}}, nil
}

// inProcess is the back channel for a client in the same process, which has no
// handshake to do and may not be able to reach its own public address. The
// endpoints check its certificate and its signatures like any other's.
type inProcess struct {
	back        http.Handler
	certificate *x509.Certificate
}

func (t inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		defer r.Body.Close()
	}
	r = r.Clone(r.Context())
	r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{t.certificate}}
	w := &reply{header: http.Header{}, status: http.StatusOK}
	t.back.ServeHTTP(w, r)
	return &http.Response{Request: r, Status: http.StatusText(w.status), StatusCode: w.status, Header: w.header, Body: io.NopCloser(w)}, nil
}

// A reply is an [http.ResponseWriter] that can be read back.
type reply struct {
	bytes.Buffer
	header http.Header
	status int
}

func (w *reply) Header() http.Header    { return w.header }
func (w *reply) WriteHeader(status int) { w.status = status }
