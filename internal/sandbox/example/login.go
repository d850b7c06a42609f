package example

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/polymorph"
)

const sessionLifetime = 15 * time.Minute

// A session is how the last login ended. The browser keeps it, sealed.
type session struct {
	Level     assurance.Level `json:",omitzero"`
	BSN       polymorph.BSN   `json:",omitzero"`
	ActsFor   polymorph.BSN   `json:",omitzero"`
	Pseudonym string          `json:",omitempty"`
	Received  string          `json:",omitempty"` // the VI or VP
	Cancelled bool            `json:",omitempty"`
	Failure   string          `json:",omitempty"`
}

// Routes serves the provider's pages.
func (p *Provider) Routes(mux *http.ServeMux) {
	mux.Handle("GET "+p.Path()+"{$}", p.pages.Handle(p.show))
	mux.Handle("GET "+p.Path()+"login", p.pages.Handle(p.logIn))
	mux.Handle("GET "+p.Path()+"acs", p.pages.Handle(p.consume))
	mux.Handle("POST "+p.Path()+"logout", p.pages.Handle(p.logOut))
}

func (p *Provider) show(v *pages.Visit) error {
	s, _ := pages.Sealed[session](v, p.sessions, "session", p.home.Now())
	return v.Show("provider", struct {
		*Provider
		Session session
		Levels  []assurance.Level
	}{p, s, []assurance.Level{assurance.Midden, assurance.Substantieel, assurance.Hoog}})
}

func (p *Provider) logIn(v *pages.Visit) error {
	// A cookie set for "localhost" would not come back to 127.0.0.1.
	if strings.HasPrefix(v.R.Host, "localhost:") && !strings.HasSuffix(p.origin, "//"+v.R.Host) {
		return v.Redirect(p.origin + v.R.URL.RequestURI())
	}
	level, err := assurance.Parse(cmp.Or(v.R.URL.Query().Get("level"), "basis"))
	if err != nil {
		return pages.ErrBadRequest.With(err.Error())
	}
	provider, err := p.saml.Connect(v.Context(), p.home.Now())
	if err != nil {
		return err
	}
	draft, pending := provider.AuthnRequest(sp.Request{Level: level}, p.home.Now())
	url, err := draft.Redirect("")
	if err != nil {
		return err
	}
	if err := pages.Seal(v, p.sessions, "pending", pending, p.Path(), p.home.Now().Add(sessionLifetime)); err != nil {
		return err
	}
	return v.Redirect(url)
}

// consume is the assertion consumer service.
func (p *Provider) consume(v *pages.Visit) error {
	pending, ok := pages.Sealed[sp.Pending](v, p.sessions, "pending", p.home.Now())
	if !ok {
		return pages.ErrLoginOver
	}
	v.DropCookie("pending", p.Path())
	s, err := p.resolve(v, pending)
	var status *sp.StatusError
	if errors.As(err, &status) && status.Cancelled() {
		s = session{Cancelled: true}
	} else if err != nil {
		s = session{Failure: err.Error()}
	}
	if err := pages.Seal(v, p.sessions, "session", s, p.Path(), p.home.Now().Add(sessionLifetime)); err != nil {
		return err
	}
	return v.Redirect(p.Path())
}

func (p *Provider) resolve(v *pages.Visit, pending sp.Pending) (s session, err error) {
	provider, err := p.saml.Connect(v.Context(), p.home.Now())
	if err != nil {
		return s, err
	}
	login, err := provider.Resolve(v.Context(), p.saml.Client, v.R.URL.Query().Get("SAMLart"), pending, p.home.Now())
	if err != nil {
		return s, err
	}
	subject := login.ActingSubject[0]
	s.Level, s.Received = login.Level, string(subject.Value)

	decrypted, err := p.decrypt(subject)
	if err != nil {
		return s, err
	}
	if subject.Kind == saml.EncryptedPseudonym {
		s.Pseudonym = decrypted.Pseudonym.Short()
	} else {
		s.BSN, err = decrypted.Identity.BSN()
	}
	if err == nil && len(login.LegalSubject) > 0 {
		if decrypted, err = p.decrypt(login.LegalSubject[0]); err == nil {
			s.ActsFor, err = decrypted.Identity.BSN()
		}
	}
	return s, err
}

func (p *Provider) decrypt(id saml.Identifier) (polymorph.Decrypted, error) {
	message, err := polymorph.ParseMessage([]byte(id.Value))
	if err != nil {
		return polymorph.Decrypted{}, err
	}
	return p.ring.Decrypt(message)
}

func (p *Provider) logOut(v *pages.Visit) error {
	v.DropCookie("session", p.Path())
	return v.Redirect(p.Path())
}
