package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// ManifestFile is in the sandbox's folder for as long as it is ready.
const ManifestFile = "sandbox.json"

// A Manifest tells scripts where things are. File names are absolute.
type Manifest struct {
	URL            string        `json:"url"`
	BackchannelURL string        `json:"backchannel_url"`
	CACert         string        `json:"ca_cert"`
	SAML3Metadata  string        `json:"saml3_metadata"`
	SAML4Metadata  string        `json:"saml4_metadata"`
	OIDCIssuer     string        `json:"oidc_issuer"`
	Citizens       []Citizen     `json:"citizens"`
	EckID          EckIDManifest `json:"eckid"`
	Cards          CardsManifest `json:"cards"`

	Providers []ProviderManifest `json:"providers,omitempty"`
}

func newManifest(s scheme.Settings) Manifest {
	return Manifest{
		URL: s.URL, BackchannelURL: s.BackchannelURL, Citizens: Citizens,
		SAML3Metadata: s.URL + gateway.SAML3Path + "/metadata",
		SAML4Metadata: s.URL + gateway.SAML4Path + "/metadata",
		OIDCIssuer:    s.URL + gateway.OIDCPath,
	}
}

// ReadManifest returns the manifest of the sandbox that runs in dir.
func ReadManifest(dir string) (m Manifest, err error) {
	text, err := vault.At(dir).Get(ManifestFile)
	if errors.Is(err, fs.ErrNotExist) {
		return m, fmt.Errorf("no sandbox is running in %s: start it with 'sluier sandbox --dir %[1]s'", dir)
	}
	if err == nil {
		err = json.Unmarshal(text, &m)
	}
	return m, err
}

func (b *Sandbox) writeManifest() error {
	text, err := json.MarshalIndent(b.Manifest, "", "  ")
	if err == nil {
		_, err = b.publish(ManifestFile, append(text, '\n'))
	}
	return err
}

func removeManifest(dir string) error { return vault.At(dir).Delete(ManifestFile) }

// publish writes a file for the sandbox's user, whole or not at all, and
// returns its path.
func (b *Sandbox) publish(name string, content []byte) (string, error) {
	return filepath.Join(b.Dir, name), vault.At(b.Dir).Put(name, content)
}
