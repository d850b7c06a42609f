package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// DefaultPort is where the pages are. The back channel is on the next port.
const DefaultPort = 8470

var loopback = netip.MustParseAddr("127.0.0.1")

// Config says where a sandbox lives and who is in it. The fields with a tag
// are those of the settings file.
type Config struct {
	Dir string
	Log *slog.Logger
	Now func() time.Time // by default, the system's clock

	Listen netip.Addr `koanf:"listen"` // by default 127.0.0.1
	Port   int        `koanf:"port"`   // 0 takes any two free ports
	// URL and BackchannelURL are where others reach the two ports.
	URL            string `koanf:"url"`
	BackchannelURL string `koanf:"backchannel_url"`
	// HTTPS serves the pages over TLS, with a certificate of the sandbox's own
	// authority. CertFile and KeyFile give another, and imply it.
	HTTPS    bool        `koanf:"https"`
	CertFile config.Path `koanf:"cert_file"`
	KeyFile  config.Path `koanf:"key_file"`

	Citizens            []Citizen  `koanf:"citizens"` // besides [Citizens]
	Providers           []Provider `koanf:"providers"`
	scheme.Compartments `koanf:",squash"`

	// Accounts, and over it the preset Policy, stay with the folder until others are given.
	Accounts *book.Policy `koanf:"accounts"`
	Policy   api.Preset
}

// complete checks the settings and fills in the defaults.
func (c Config) complete() (_ Config, err error) {
	if c.Now == nil {
		c.Now = time.Now
	}
	c.Listen, c.HTTPS = cmp.Or(c.Listen, loopback), c.HTTPS || c.CertFile != ""
	if c.URL, err = web.Origin("url", c.URL); err != nil {
		return c, err
	}
	if c.BackchannelURL, err = web.Origin("backchannel_url", c.BackchannelURL); err != nil {
		return c, err
	}
	switch {
	case c.Port < 0 || c.Port > 65534:
		return c, errors.New("the port is 1 to 65534, or 0 for any free ports")
	case (c.CertFile == "") != (c.KeyFile == ""):
		return c, errors.New("give both cert_file and key_file, or neither")
	case c.HTTPS && strings.HasPrefix(c.URL, "http:"):
		return c, errors.New("https is on, but the url begins with http://: make them agree")
	case strings.HasPrefix(c.BackchannelURL, "http:"):
		return c, errors.New("the backchannel_url begins with https://: providers show their certificate there")
	}
	c.Citizens, err = completeCitizens(c.Citizens)
	return c, err
}

func (c Config) savePolicy(dir string) error {
	if c.Accounts != nil {
		policy := *c.Accounts
		if policy.Alert == nil {
			policy.Alert = []string{AlertAddress}
		}
		if err := scheme.SavePolicy(dir, policy); err != nil {
			return fmt.Errorf("accounts: %w", err)
		}
	}
	return UsePolicy(dir, string(c.Policy))
}

// local is the address at which this machine reaches the sandbox.
func (c Config) local() netip.Addr {
	if c.Listen.IsUnspecified() {
		return loopback
	}
	return c.Listen
}

// urls returns the public addresses of a sandbox whose pages are on port.
func (c Config) urls(port int) (front, back string) {
	protocol := "http://"
	if c.HTTPS {
		protocol = "https://"
	}
	front = cmp.Or(c.URL, protocol+net.JoinHostPort(c.local().String(), strconv.Itoa(port)))
	return front, cmp.Or(c.BackchannelURL, "https://"+net.JoinHostPort(web.HostOf(front), strconv.Itoa(port+1)))
}
