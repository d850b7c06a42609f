package providerdesk

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/polymorph"
)

func readRegistration(v *console.Visit) (r api.Registration, err error) {
	file, err := v.Upload("metadata")
	if err != nil {
		return r, err
	}
	if len(file) == 0 {
		return r, refusal.NoFile
	}
	if r.Metadata, err = text.ReadAll(bytes.NewReader(file), int64(saml.MetadataLimits.Bytes)); err != nil {
		return r, fmt.Errorf("%w: the metadata: %w", api.ErrInvalid, err)
	}
	v.Keep("metadata", r.Metadata)
	if r.Name, err = v.Text("name"); err != nil {
		return r, err
	}
	for name, on := range switches(&r) {
		*on = slices.Contains(v.R.PostForm["options"], name)
	}
	var flaws [6]error
	r.OIN, flaws[0] = polymorph.ParseOIN(strings.TrimSpace(v.Field("oin")))
	r.Identifier, flaws[1] = api.ParseIdentifier(v.Field("identifier"))
	r.Level, flaws[2] = assurance.Parse(v.Field("level"))
	r.Services, flaws[3] = parseServices(v.Field("services"))
	r.RiskClass, flaws[4] = parseRiskClass(v.Field("risk_class"))
	r.SSODomain, flaws[5] = v.OptionalText("sso_domain")
	if err := errors.Join(flaws[:]...); err != nil {
		return r, fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	return r, nil
}

// parseServices reads words of the form UUID, with =LEVEL, /CLASS or both after it.
func parseServices(words string) (services []api.Service, err error) {
	for word := range strings.FieldsSeq(words) {
		word, class, _ := strings.Cut(word, "/")
		id, level, _ := strings.Cut(word, "=")
		s := api.Service{UUID: id}
		if err := s.Level.UnmarshalText([]byte(level)); err != nil {
			return nil, err
		}
		if s.RiskClass, err = parseRiskClass(class); err != nil {
			return nil, err
		}
		services = append(services, s)
	}
	return services, nil
}

func formatServices(services []api.Service) (words []string) {
	for _, s := range services {
		if s.Level.Valid() {
			s.UUID += "=" + s.Level.String()
		}
		if s.RiskClass != "" {
			s.UUID += "/" + string(s.RiskClass)
		}
		words = append(words, s.UUID)
	}
	return words
}

// switches are the terms that are on or off, by their names in the form.
func switches(r *api.Registration) map[string]*bool {
	return map[string]*bool{"replace": &r.Replace, "sha1": &r.AllowSHA1, "as-midden": &r.SubstantieelAsMidden, "sso-confirm": &r.SSOConfirm, "mandates": &r.Mandates}
}

func options(r api.Registration) []string {
	all := switches(&r)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool { return !*all[name] })
}

func parseRiskClass(typed string) (api.RiskClass, error) {
	if typed == "" || typed == "none" {
		return "", nil
	}
	return api.ParseRiskClass(typed)
}
