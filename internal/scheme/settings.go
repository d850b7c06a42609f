package scheme

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/compartment/bsnk"
	"github.com/sluier-eid/sluier/internal/compartment/eid"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/compartment/mandates"
	"github.com/sluier-eid/sluier/internal/compartment/office"
	"github.com/sluier-eid/sluier/internal/compartment/portal"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/courier"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

const (
	settingsFile     = "scheme.json"
	compartmentsFile = "compartments.toml"
)

// Compartments are the sections of a settings file that belong to compartments.
// Each compartment's wiring starts from its section.
type Compartments struct {
	Audit    audit.Config    `koanf:"audit"`
	Registry registry.Config `koanf:"registry"`
	Courier  courier.Config  `koanf:"courier"`
	Issuer   issuer.Policy   `koanf:"issuer"`
	EID      eid.Policy      `koanf:"eid"`
	EckID    EckIDSettings   `koanf:"eckid"`
	BSNk     bsnk.Config     `koanf:"bsnk"`
	Fraud    fraud.Config    `koanf:"fraud"`
	Gateway  GatewaySettings `koanf:"gateway"`
	Office   office.Config   `koanf:"office"`

	Retention privacy.Policy  `koanf:"retention"`
	Portal    portal.Policy   `koanf:"portal"`
	Mandates  mandates.Config `koanf:"mandates"`
}

// Settings are what every process that opens a scheme must agree on.
type Settings struct {
	URL            string `json:"url"`
	BackchannelURL string `json:"backchannel_url"`
	// Test marks a sandbox.
	Test bool `json:"test"`

	Compartments Compartments `json:"-"`
}

func (s Settings) secure() bool { return strings.HasPrefix(s.URL, "https:") }

// Save makes dir the folder of a scheme whose compartments all run in one
// process, or changes its settings. It does not turn a real scheme into a sandbox.
func (s Settings) Save(dir string) error {
	if earlier, err := loadShared(dir); len(present(dir)) > 0 || err == nil && s.Test && !earlier.Test {
		return errRealScheme(dir)
	}
	sections, err := config.Marshal(s.Compartments)
	if err != nil {
		return err
	}
	const notice = "# Written at each start, for the commands that open this scheme. Change your own settings file.\n"
	if err := vault.At(dir).Put(compartmentsFile, append([]byte(notice), sections...)); err != nil {
		return err
	}
	return s.saveShared(dir)
}

func (s Settings) saveShared(dir string) error {
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	return vault.At(dir).Put(settingsFile, append(text, '\n'))
}

func loadShared(dir string) (s Settings, err error) {
	path := filepath.Join(dir, settingsFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, fmt.Errorf("there is no scheme in %s: name its folder with --dir, or make one with 'sluier sandbox --dir %[1]s' or 'sluier init'", dir)
	}
	if err != nil {
		return s, err
	}
	if err := json.Unmarshal(text, &s); err != nil {
		return s, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return s, nil
}

func loadSettings(dir string) (s Settings, err error) {
	if s, err = loadShared(dir); err == nil {
		err = config.Load(filepath.Join(dir, compartmentsFile), &s.Compartments)
	}
	return s, err
}
