// Package signup is the sandbox's page on which a developer registers a
// provider from its metadata, and gets its keys.
package signup

import (
	"context"
	"embed"
	"encoding/base64"
	"errors"
	"html/template"
	"log/slog"
	"net/http"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed pages
var files embed.FS

// Path is where the page is.
const Path = "/sandbox/providers"

// maxProviders keeps a page that anyone may use from filling the disk.
const maxProviders = 1000

// Config is what the page needs of the sandbox.
type Config struct {
	OIN       string // to suggest
	Site      *pages.Site
	Log       *slog.Logger
	Register  func(context.Context, api.Registration) (api.Provider, api.Secret, error)
	Providers func(context.Context) ([]api.Provider, error)
}

// Routes serves the page.
func Routes(mux *http.ServeMux, c Config) error {
	set, err := c.Site.Load("signup", files, c.Log)
	if err != nil {
		return err
	}
	mux.Handle("GET "+Path, set.Handle(func(v *pages.Visit) error {
		return c.show(v, http.StatusOK, form{OIN: c.OIN})
	}))
	mux.Handle("POST "+Path, set.HandleUpload(3*int64(saml.MetadataLimits.Bytes), c.submit))
	return nil
}

// A form is a registration as it was typed.
type form struct {
	Name, OIN, Metadata string
	Identifier          api.Identifier
	Level               string
	Replace             bool

	Problem   string
	Providers []api.Provider
}

func (form) Identifiers() []api.Identifier {
	return []api.Identifier{api.LegacyBSN, api.EncryptedBSN, api.EncryptedPseudonym}
}

func (form) Levels() []assurance.Level {
	return []assurance.Level{assurance.Basis, assurance.Midden, assurance.Substantieel, assurance.Hoog}
}

func (c Config) show(v *pages.Visit, status int, f form) (err error) {
	if f.Providers, err = c.Providers(v.Context()); err != nil {
		return err
	}
	return v.ShowStatus(status, "form", f)
}

func (c Config) submit(v *pages.Visit) error {
	f := form{
		Name: v.Field("name"), OIN: v.Field("oin"), Metadata: v.Field("metadata"),
		Identifier: api.Identifier(v.Field("identifier")), Level: v.Field("level"), Replace: v.Field("replace") != "",
	}
	refuse := func(cause error) error {
		f.Problem = cause.Error()
		return c.show(v, http.StatusUnprocessableEntity, f)
	}
	if file, _, err := v.R.FormFile("file"); err == nil {
		defer file.Close()
		content, err := text.ReadAll(file, int64(saml.MetadataLimits.Bytes))
		if err != nil {
			return refuse(err)
		}
		f.Metadata = string(content)
	}
	registered, err := c.Providers(v.Context())
	if err != nil {
		return err
	}
	r, err := f.registration(len(registered))
	if err != nil {
		return refuse(err)
	}
	p, keys, err := c.Register(v.Context(), r)
	if errors.As(err, new(api.Error)) {
		return refuse(err)
	}
	if err != nil {
		return err
	}
	return v.ShowOnce("keys", handOver{p, string(keys), string(p.ClientSecret)})
}

func (f form) registration(registered int) (r api.Registration, err error) {
	r.Name, r.Identifier, r.Replace = f.Name, f.Identifier, f.Replace
	r.Metadata = []byte(strings.Trim(f.Metadata, " \t\r\n\ufeff"))
	switch {
	case len(r.Metadata) == 0:
		return r, errors.New("the metadata is missing: paste it, or choose its file")
	case registered >= maxProviders:
		return r, errors.New("this sandbox has too many providers: remove some with 'sluier provider remove'")
	}
	if r.OIN, err = polymorph.ParseOIN(strings.TrimSpace(f.OIN)); err != nil {
		return r, err
	}
	err = r.Level.UnmarshalText([]byte(f.Level))
	return r, err
}

type handOver struct {
	api.Provider
	Keys, Secret string
}

// Download holds the file itself, so that no address has to serve the keys.
func (h handOver) Download() template.URL {
	return template.URL("data:application/x-pem-file;base64," + base64.StdEncoding.EncodeToString([]byte(h.Keys)))
}
