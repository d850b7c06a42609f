package scheme

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

const ownFile = "settings.toml"

// OwnSettings are one compartment's settings file.
type OwnSettings struct {
	URL            string `koanf:"url"`
	BackchannelURL string `koanf:"backchannel_url"`

	Pages struct {
		Port `koanf:",squash"`
		// TLS is implied by a CertFile. Without one, it takes the scheme's own certificate.
		TLS     bool        `koanf:"tls"`
		Proxies web.Proxies `koanf:"proxies"`
	} `koanf:"pages"`
	Backchannel Port `koanf:"backchannel"`
	Calls       struct {
		Listen string `koanf:"listen"`
	} `koanf:"calls"`
	// Peers has the addresses at which other compartments take calls, one for each replica.
	Peers map[string][]string `koanf:"peers"`

	ProcessSettings `koanf:",squash"`

	// Only the section with the compartment's name may be set, and the courier
	// and the retention periods where it has a use for them.
	Compartments `koanf:",squash"`
	Accounts     book.Policy `koanf:"accounts"`
}

// A Port is an address to listen on, and perhaps a certificate to show there.
type Port struct {
	Listen   string      `koanf:"listen"`
	CertFile config.Path `koanf:"cert_file"`
	KeyFile  config.Path `koanf:"key_file"`
}

func (o OwnSettings) pagesOverTLS() bool { return o.Pages.TLS || o.Pages.CertFile != "" }

// mailers have a courier each, so that no compartment holds another's password.
var mailers = []wire.Compartment{wire.Accounts, wire.Fraud, wire.Office}

// SettingsFile returns where a compartment of the scheme in dir has its settings.
func SettingsFile(dir string, c wire.Compartment) string {
	return filepath.Join(dir, string(c), ownFile)
}

// present lists the compartments with settings in dir. One that cannot be read
// counts, so that using it fails.
func present(dir string) []wire.Compartment {
	return slices.DeleteFunc(All(), func(c wire.Compartment) bool {
		_, err := os.Stat(SettingsFile(dir, c))
		return errors.Is(err, fs.ErrNotExist)
	})
}

func (s *Scheme) readSettings() (err error) {
	if s.Here = present(s.Dir); len(s.Here) == 0 {
		s.Here = All()
		if s.Settings, err = loadSettings(s.Dir); err == nil {
			s.AccountsPolicy, err = LoadPolicy(s.Dir)
		}
		return err
	}
	if shared, err := loadShared(s.Dir); err == nil && shared.Test {
		return errSandbox(s.Dir)
	}
	for _, c := range s.Only {
		if !slices.Contains(s.Here, c) {
			return fmt.Errorf("%s is not in %s, which has %s: bring its folder here, or do this where it is", c, s.Dir, List(s.Here))
		}
	}
	s.Here = slices.DeleteFunc(s.Here, func(c wire.Compartment) bool { return len(s.Only) > 0 && !slices.Contains(s.Only, c) })
	s.Own = map[wire.Compartment]OwnSettings{}
	for _, p := range partsOf(s.Here) {
		var own OwnSettings
		path := SettingsFile(s.Dir, p.name)
		if err := config.Load(path, &own); err != nil {
			return err
		}
		if err := errors.Join(own.complete(p), s.adopt(p.name, own)); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		s.Own[p.name] = own
	}
	return nil
}

// adopt makes one compartment's settings part of the process's.
func (s *Scheme) adopt(c wire.Compartment, own OwnSettings) error {
	if c == s.Here[0] {
		s.URL, s.BackchannelURL = own.URL, own.BackchannelURL
	} else if own.URL != s.URL || own.BackchannelURL != s.BackchannelURL {
		return fmt.Errorf("its url or backchannel_url differs from that of %s: give every compartment the same", s.Here[0])
	}
	if c == wire.Accounts {
		s.AccountsPolicy = own.Accounts
	} else if !reflect.ValueOf(own.Accounts).IsZero() {
		return errForeignSection(c, "accounts")
	}
	for field, section := range reflect.ValueOf(own.Compartments).Fields() {
		switch name := field.Tag.Get("koanf"); {
		case name == "retention" && readsRetention(c):
			if first := s.Here[slices.IndexFunc(s.Here, readsRetention)]; c != first && !samePeriods(own.Retention, s.Compartments.Retention) {
				return fmt.Errorf("the periods under [retention] differ from those of %s: give each the same", first)
			}
			s.Compartments.Retention = own.Retention
		case name == string(c):
			reflect.ValueOf(&s.Compartments).Elem().FieldByIndex(field.Index).Set(section)
		case !section.IsZero() && (name != "courier" || !slices.Contains(mailers, c)):
			return errForeignSection(c, name)
		}
	}
	return nil
}

func errForeignSection(c wire.Compartment, section string) error {
	return fmt.Errorf("%s has no use for [%s]: move it to the compartment that has", c, section)
}

// complete checks the form of the settings. Whether they are safe is for [Scheme.Dangers].
func (o *OwnSettings) complete(p part) error {
	var badURL, badBackchannel error
	o.URL, badURL = web.Origin("url", o.URL)
	o.BackchannelURL, badBackchannel = web.Origin("backchannel_url", o.BackchannelURL)
	errs := []error{badURL, badBackchannel}
	if errors.Join(errs...) == nil && (o.URL == "" || o.BackchannelURL == "") {
		errs = append(errs, errors.New("the url or the backchannel_url is missing"))
	}
	for _, section := range []struct {
		name   string
		needed bool
		Port
	}{
		{"pages", p.paths != nil, o.Pages.Port}, {"backchannel", p.backchannel, o.Backchannel}, {"calls", true, Port{Listen: o.Calls.Listen}},
	} {
		switch {
		case !section.needed && section.Port != Port{}:
			errs = append(errs, fmt.Errorf("%s has no %s: remove that section", p.name, section.name))
		case (section.CertFile == "") != (section.KeyFile == ""):
			errs = append(errs, fmt.Errorf("give both %s.cert_file and %[1]s.key_file, or neither", section.name))
		case section.needed:
			errs = append(errs, checkAddress(section.name+".listen", section.Listen))
		}
	}
	for name, addresses := range o.Peers {
		if c, err := ParseCompartment(name); err != nil || string(c) != name {
			errs = append(errs, fmt.Errorf("peers.%.30s is no compartment: %s calls %s", name, p.name, List(p.name.Callees())))
		}
		for _, address := range addresses {
			errs = append(errs, checkAddress("peers."+name, address))
		}
	}
	return errors.Join(errs...)
}

func checkAddress(setting, address string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil || port == "" || strings.Trim(port, "0123456789") != "" || strings.ContainsAny(host, "/@?# ") {
		return fmt.Errorf(`%s is a host and a port, like "127.0.0.1:8480"`, setting)
	}
	return nil
}
