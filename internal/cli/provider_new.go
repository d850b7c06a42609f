package cli

import (
	"cmp"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/polymorph"
)

// A starter is a provider that has no keys or metadata yet.
type starter struct {
	protocol, oin, name, id, returnURL, out string
}

var starterProtocols = map[string]struct {
	file     string
	id       func(s starter, returnURL *url.URL) string
	metadata func(starter, pki.Credential) ([]byte, error)
}{
	"saml3": {"metadata.xml", func(_ starter, u *url.URL) string { return u.Scheme + "://" + u.Host }, starter.samlMetadata},
	"saml4": {"metadata.xml", func(s starter, _ *url.URL) string {
		return saml.Entity{Role: saml.RoleDV, OIN: s.oin, Index: "9000"}.String()
	}, starter.samlMetadata},
	"oidc": {"metadata.json", func(starter, *url.URL) string { return uuid.NewString() }, starter.clientMetadata},
}

func providerNewCommand() *cobra.Command {
	var s starter
	cmd := &cobra.Command{
		Use:   "new --protocol saml3|saml4|oidc --return-url URL --out FOLDER",
		Short: "Make a key, a certificate and metadata for an application that has none",
		Long: `Make a key, a self-signed certificate and metadata for an application that has
none. The one key serves for signing, decrypting and TLS. This needs no scheme,
registers nothing, and overwrites nothing.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := s.complete(); err != nil {
				return usageError{err}
			}
			metadata, err := s.write()
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), s.id)
			fmt.Fprintf(cmd.ErrOrStderr(), "Wrote key.pem, cert.pem and %s in %s. Register it with:\n\n"+
				"  sluier provider add --dir %q --oin %s --name %q --metadata %q --out %q\n",
				filepath.Base(metadata), s.out, filepath.ToSlash(schemeDir(cmd)), s.oin, s.name, filepath.ToSlash(metadata), filepath.ToSlash(s.out)+"/keys")
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&s.protocol, "protocol", "", "saml3 (DigiD), saml4 (eID) or oidc")
	flags.StringVar(&s.returnURL, "return-url", "", "the `URL` to which the browser comes back: the ACS, or the redirect URI")
	flags.StringVar(&s.out, "out", "", "the `folder` for the three files")
	flags.StringVar(&s.oin, "oin", sandbox.UsualOIN, "the organisation's `OIN`, 20 digits")
	flags.StringVar(&s.name, "name", "My application", "the `name` in the certificate")
	flags.StringVar(&s.id, "id", "", "the entity `ID` or client ID (default: one that suits the protocol)")
	for _, name := range []string{"protocol", "return-url", "out"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}

func (s *starter) complete() error {
	s.protocol = strings.ToLower(s.protocol)
	protocol, known := starterProtocols[s.protocol]
	if !known {
		return fmt.Errorf("unknown protocol %.20q: use saml3, saml4 or oidc", s.protocol)
	}
	u, err := webAddress("--return-url", s.returnURL)
	if err != nil {
		return err
	}
	if _, err := polymorph.ParseOIN(s.oin); err != nil {
		return err
	}
	s.id = cmp.Or(s.id, protocol.id(*s, u))
	if s.protocol != "saml4" {
		return nil
	}
	entity, err := saml.ParseEntity(s.id)
	if err == nil && entity.OIN != s.oin {
		return fmt.Errorf("the entity ID has another OIN: add --oin %s", entity.OIN)
	}
	return err
}

// write returns the path of the metadata.
func (s starter) write() (string, error) {
	protocol := starterProtocols[s.protocol]
	credential, err := pki.SelfSigned(pki.Subject{Name: s.name, OIN: s.oin, From: time.Now(), Lifetime: 3 * 365 * 24 * time.Hour})
	if err != nil {
		return "", err
	}
	key, keyErr := credential.KeyPEM()
	metadata, metadataErr := protocol.metadata(s, credential)
	if err := errors.Join(keyErr, metadataErr); err != nil {
		return "", err
	}
	files := map[string][]byte{"key.pem": key, "cert.pem": credential.CertificatePEM(), protocol.file: metadata}
	for name := range files {
		if _, err := os.Lstat(filepath.Join(s.out, name)); !errors.Is(err, fs.ErrNotExist) {
			return "", cmp.Or(err, fmt.Errorf("%s already has a %s: name another folder with --out", s.out, name))
		}
	}
	for name, content := range files {
		if err := vault.At(s.out).Put(name, content); err != nil {
			return "", err
		}
	}
	return filepath.Join(s.out, protocol.file), nil
}

func (s starter) samlMetadata(c pki.Credential) ([]byte, error) {
	signer, err := xmlsec.NewSigner(c.Key, c.Certificate)
	if err != nil {
		return nil, err
	}
	p := sp.Provider{Sender: saml.Sender{EntityID: s.id, Signer: signer}, ACS: s.returnURL}
	if s.protocol == "saml4" {
		p.Keys = []sp.Key{{Certificate: signer.Certificate()}}
		p.Services = []saml.Service{{Index: 1, Default: true, Name: s.name, UUID: uuid.NewString()}}
	}
	return p.Metadata()
}

// clientMetadata follows RFC 7591. The certificate is there for a client that
// changes its method to tls_client_auth.
func (s starter) clientMetadata(c pki.Credential) ([]byte, error) {
	text, err := json.MarshalIndent(struct {
		ID           string             `json:"client_id"`
		RedirectURIs []string           `json:"redirect_uris"`
		Method       string             `json:"token_endpoint_auth_method"`
		Keys         jose.JSONWebKeySet `json:"jwks"`
	}{s.id, []string{s.returnURL}, "private_key_jwt", jose.JSONWebKeySet{Keys: []jose.JSONWebKey{
		{Key: c.Key.Public(), Certificates: []*x509.Certificate{c.Certificate}},
	}}}, "", "  ")
	return append(text, '\n'), err
}
