package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/sandbox/signup"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

// UsualOIN is for a provider that has no number of its own. Its prefix is kept for tests.
const UsualOIN = "00000099000000001000"

// A Provider is declared in the settings file, and registered at each start.
type Provider struct {
	OIN        polymorph.OIN   `koanf:"oin"`
	Name       string          `koanf:"name"`
	Metadata   config.Path     `koanf:"metadata"`
	Identifier api.Identifier  `koanf:"identifier"`
	Level      assurance.Level `koanf:"level"`
	Services   []Service       `koanf:"services"`
	RiskClass  string          `koanf:"risk_class"`

	SSODomain  string `koanf:"sso_domain"`
	SSOConfirm bool   `koanf:"sso_confirm"`
	Mandates   bool   `koanf:"mandates"`

	AllowSHA1            bool `koanf:"allow_sha1"`
	SubstantieelAsMidden bool `koanf:"substantieel_as_midden"`
}

// A Service is one of a declared provider's.
type Service struct {
	UUID  string          `koanf:"uuid"`
	Level assurance.Level `koanf:"level"`
}

// A ProviderManifest says where a declared provider's keys are.
type ProviderManifest struct {
	Name         string        `json:"name"`
	OIN          polymorph.OIN `json:"oin"`
	EntityID     api.EntityID  `json:"entity_id"`
	Keys         string        `json:"keys"`
	ClientSecret token.Token   `json:"client_secret,omitempty"`
}

func (b *Sandbox) declareProviders(ctx context.Context) error {
	for i, p := range b.config.Providers {
		if err := b.declare(ctx, p); err != nil {
			return fmt.Errorf("providers[%d]: %w", i+1, err)
		}
	}
	return nil
}

func (b *Sandbox) declare(ctx context.Context, p Provider) (err error) {
	if p.Metadata == "" || p.OIN.IsZero() {
		return errors.New("a provider needs an oin, a name and a metadata file")
	}
	r := api.Registration{Replace: true, Terms: api.Terms{
		OIN: p.OIN, Name: p.Name, Identifier: p.Identifier, Level: p.Level, Mandates: p.Mandates,
		SSODomain: p.SSODomain, SSOConfirm: p.SSOConfirm, AllowSHA1: p.AllowSHA1, SubstantieelAsMidden: p.SubstantieelAsMidden,
	}}
	if p.RiskClass != "" {
		if r.RiskClass, err = api.ParseRiskClass(p.RiskClass); err != nil {
			return err
		}
	}
	for _, s := range p.Services {
		r.Services = append(r.Services, api.Service{UUID: s.UUID, Level: s.Level})
	}
	if r.Metadata, err = text.ReadFile(string(p.Metadata), int64(saml.MetadataLimits.Bytes)); err != nil {
		return err
	}
	registered, keys, err := b.Register(ctx, r)
	if err != nil {
		return err
	}
	for _, earlier := range b.Manifest.Providers {
		if earlier.EntityID == registered.EntityID {
			return fmt.Errorf("%s has the same entity ID: declare a provider once", earlier.Name)
		}
	}
	dir, name := filepath.Join(b.Dir, "providers"), fmt.Sprintf("%s-%s.pem", registered.OIN, registered.Identifier)
	b.Manifest.Providers = append(b.Manifest.Providers, ProviderManifest{
		registered.Name, registered.OIN, registered.EntityID, filepath.Join(dir, name), registered.ClientSecret,
	})
	return vault.At(dir).Put(name, keys)
}

// Register admits a provider, by default on the legacy BSN at Basis, and
// returns its key files. A client whose metadata asks for a secret may have one.
func (b *Sandbox) Register(ctx context.Context, r api.Registration) (p api.Provider, keys api.Secret, err error) {
	r.Identifier, r.Level = cmp.Or(r.Identifier, api.LegacyBSN), cmp.Or(r.Level, assurance.Basis)
	r.AllowClientSecret = asksForSecret(r.Metadata)
	if p, err = b.AddProvider(ctx, r, func(files api.Secret) error { keys = files; return nil }); err != nil {
		return p, nil, err
	}
	return p, keys, b.Audit.Record(ctx, api.AuditEvent{
		Kind: api.KindFunctionalManagement, Application: b.home.Name, Actor: scheme.Operator(),
		Action: api.ActionCreate, Object: "provider:" + p.OIN.String(), Outcome: api.Success,
	})
}

func asksForSecret(metadata []byte) bool {
	var client struct {
		Secret string `json:"client_secret"`
		Method string `json:"token_endpoint_auth_method"`
	}
	return json.Unmarshal(metadata, &client) == nil && (client.Secret != "" || strings.HasPrefix(client.Method, "client_secret"))
}

func (b *Sandbox) openSignUp(context.Context) error {
	return signup.Routes(b.Front, signup.Config{OIN: UsualOIN, Site: b.Site, Log: b.home.Log, Register: b.Register, Providers: b.Gateway.Providers})
}
