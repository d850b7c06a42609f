package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

// providerFlags are a registration as it is typed.
type providerFlags struct {
	api.Registration
	oin, identifier, level, metadata, out string
	services, riskClasses                 []string
}

func providerAddCommand() *cobra.Command {
	var f providerFlags
	cmd := &cobra.Command{
		Use:   "add --oin OIN --name NAME --metadata FILE --out KEYDIR",
		Short: "Register a provider, also while the scheme runs",
		Long: `Register a provider, also while the scheme runs. FILE is its SAML metadata or,
for OpenID Connect, its client metadata as JSON (RFC 7591). Its key files and
the scheme's public keys go to KEYDIR, for 'sluier decrypt --keys'.

For a provider that connects through a supplier (LC), give the supplier's
metadata and the provider's OIN.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.parse(); err != nil {
				return usageError{err}
			}
			event := providerEvent(api.ActionCreate, "provider:"+f.OIN.String())
			return administer(cmd, event, func(s *scheme.Scheme, event *api.AuditEvent) error {
				event.Content += fmt.Sprintf(" --identifier %s --level %s", f.Identifier, f.Level)
				if f.SSODomain != "" {
					event.Content += fmt.Sprintf(" --sso-domain %.40q", f.SSODomain)
				}
				if f.Mandates {
					event.Content += " --mandates"
				}
				if f.AllowClientSecret {
					event.Content += " --allow-client-secret"
				}
				return f.add(cmd, s)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.oin, "oin", "", "the organisation's `OIN`, 20 digits")
	flags.StringVar(&f.Name, "name", "", "the `name` that citizens see")
	flags.StringVar(&f.metadata, "metadata", "", "the `file` with its SAML metadata or OpenID Connect client metadata")
	flags.StringVar(&f.out, "out", "", "the `folder` for its key files")
	flags.StringVar(&f.identifier, "identifier", string(api.LegacyBSN), "what it receives: legacy-bsn, bsn or pseudonym")
	flags.StringVar(&f.level, "level", assurance.Basis.String(), "its minimum level: basis, midden, substantieel or hoog")
	flags.StringArrayVar(&f.services, "service", nil, "a service's `UUID`, or UUID=LEVEL; may be repeated (default: those in the metadata)")
	flags.StringArrayVar(&f.riskClasses, "risk-class", nil, "its risk `class`, 0, I, II or III, or UUID=CLASS for a --service; may be repeated")
	flags.StringVar(&f.SSODomain, "sso-domain", "", "share single sign-on with the other providers in this `domain`")
	flags.BoolVar(&f.SSOConfirm, "sso-confirm", false, "have the citizen confirm before single sign-on lets this provider in")
	flags.BoolVar(&f.Mandates, "mandates", false, "let a representative log in for someone else, on SAML 4.x and OpenID Connect")
	flags.BoolVar(&f.AllowClientSecret, "allow-client-secret", false, "give an OpenID Connect client a secret, which is shown once")
	flags.BoolVar(&f.Replace, "replace", false, "replace the provider with this entity ID; its pseudonyms stay the same")
	flags.BoolVar(&f.AllowSHA1, "allow-sha1", false, "accept RSA-SHA1 signatures on SAML 3.x")
	flags.BoolVar(&f.SubstantieelAsMidden, "substantieel-as-midden", false, "report Substantieel as Midden on SAML 3.x")
	for _, name := range []string{"oin", "name", "metadata", "out"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}

func (f *providerFlags) parse() (err error) {
	if f.OIN, err = polymorph.ParseOIN(f.oin); err != nil {
		return err
	}
	if f.Identifier, err = api.ParseIdentifier(f.identifier); err != nil {
		return err
	}
	if f.Level, err = assurance.Parse(f.level); err != nil {
		return err
	}
	for _, s := range f.services {
		id, level, _ := strings.Cut(s, "=")
		service := api.Service{UUID: id}
		if err := service.Level.UnmarshalText([]byte(level)); err != nil {
			return err
		}
		f.Services = append(f.Services, service)
	}
	for _, declaration := range f.riskClasses {
		if err := f.declareRisk(declaration); err != nil {
			return err
		}
	}
	return nil
}

// declareRisk reads CLASS or UUID=CLASS.
func (f *providerFlags) declareRisk(declaration string) (err error) {
	id, class, ofService := strings.Cut(declaration, "=")
	if !ofService {
		f.RiskClass, err = api.ParseRiskClass(declaration)
		return err
	}
	i := slices.IndexFunc(f.Services, func(s api.Service) bool { return strings.EqualFold(s.UUID, id) })
	if i < 0 {
		return fmt.Errorf("--risk-class names the service %.40q: give that with --service as well", id)
	}
	f.Services[i].RiskClass, err = api.ParseRiskClass(class)
	return err
}

func (f *providerFlags) add(cmd *cobra.Command, s *scheme.Scheme) (err error) {
	if f.Metadata, err = text.ReadFile(f.metadata, int64(saml.MetadataLimits.Bytes)); err != nil {
		return err
	}
	p, err := s.AddProvider(cmd.Context(), f.Registration, func(files api.Secret) error { return writeKeyFiles(f.out, files) })
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Registered. Its keys are in %s.\n", f.out)
	if p.ClientSecret != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "Copy the client secret now: only its hash is kept.")
	}
	return printProvider(cmd.OutOrStdout(), p)
}

func writeKeyFiles(dir string, files api.Secret) error {
	keys, err := polymorph.ParseKeys(files)
	if err != nil {
		return err
	}
	for _, key := range keys {
		if err := vault.At(dir).Put(key.Label().FileName(), key.File()); err != nil {
			return fmt.Errorf("write the keys to %s: %w", dir, err)
		}
	}
	return nil
}
