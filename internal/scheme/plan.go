package scheme

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

// A Plan is what [Create] makes.
type Plan struct {
	URL            string
	BackchannelURL string // by default, the host of URL at the second port
	// Compartments are all by default. Whatever one of them calls is added.
	Compartments []wire.Compartment
	// Hosts says at which name or address the others reach a compartment. The
	// empty key is for those not named, and is 127.0.0.1 by default.
	Hosts map[wire.Compartment]string
	// Port is the first of [PortsTaken] in a row.
	Port           int
	Administrators [2]string
	Servers        backup.Servers // none for SQLite
	EckEnvironment api.EckEnvironment
}

// Each kind of port has a block, in which a compartment has its place among the
// parts. The first two ports are the pages and the back channel that outsiders know.
const (
	callsBlock       = 10
	pagesBlock       = 30
	backchannelBlock = 50
	// PortsTaken is the length of the range that a plan numbers its ports in.
	PortsTaken = 70
)

var hostName = regexp.MustCompile(`^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$`)

func (p *Plan) complete() (err error) {
	if p.Port < 1 || p.Port > 65536-PortsTaken {
		return fmt.Errorf("the first port is 1 to %d", 65536-PortsTaken)
	}
	if p.URL, err = web.Origin("url", p.URL); err != nil || p.URL == "" {
		return cmp.Or(err, errors.New("the url is missing"))
	}
	p.BackchannelURL = cmp.Or(p.BackchannelURL, "https://"+net.JoinHostPort(web.HostOf(p.URL), strconv.Itoa(p.Port+1)))
	if p.BackchannelURL, err = web.Origin("backchannel_url", p.BackchannelURL); err != nil {
		return err
	}
	p.Compartments, p.EckEnvironment = withCallees(p.Compartments), cmp.Or(p.EckEnvironment, api.EckInProduction)
	errs := []error{exposedURLs(p.URL, p.BackchannelURL)}
	if p.EckEnvironment != api.EckInProduction && p.EckEnvironment != api.EckInQualification {
		errs = append(errs, errors.New("eckid's environment is production or qualification"))
	}
	for _, host := range p.Hosts {
		if address, err := netip.ParseAddr(host); err != nil && !hostName.MatchString(host) || address.IsUnspecified() || address.Zone() != "" {
			errs = append(errs, fmt.Errorf("%.60q is no host that others can reach: give a name in lower case or an IP address, without a port", host))
		}
	}
	return errors.Join(append(errs, p.checkServers())...)
}

func (p Plan) checkServers() error {
	for name, admin := range p.Servers.Admins {
		if name != "" && !slices.Contains(p.Compartments, wire.Compartment(name)) {
			return fmt.Errorf("a database server is named for %.30q, which is not one of %s", name, List(p.Compartments))
		}
		if err := exposedServer(admin); err != nil {
			return err
		}
	}
	return nil
}

func withCallees(named []wire.Compartment) []wire.Compartment {
	if len(named) == 0 {
		return All()
	}
	for i := 0; i < len(named); i++ {
		for _, callee := range named[i].Callees() {
			if !slices.Contains(named, callee) {
				named = append(slices.Clip(named), callee)
			}
		}
	}
	return slices.DeleteFunc(All(), func(c wire.Compartment) bool { return !slices.Contains(named, c) })
}

func (p Plan) database(c wire.Compartment) (admin store.URL, name string, ok bool) {
	if admin, ok = p.Servers.Admins[string(c)]; !ok {
		admin, ok = p.Servers.Admins[""]
	}
	return admin, p.Servers.Prefix + "_" + string(c), ok
}

func (p Plan) host(c wire.Compartment) string { return cmp.Or(p.Hosts[c], p.Hosts[""], "127.0.0.1") }

// public is the compartment at the scheme's own two addresses.
func (p Plan) public() wire.Compartment {
	if slices.Contains(p.Compartments, wire.Gateway) {
		return wire.Gateway
	}
	return p.Compartments[len(p.Compartments)-1]
}

func (p Plan) serverNames(c wire.Compartment) []string {
	names := []string{p.host(c)}
	if c == p.public() {
		names = append(names, web.HostOf(p.URL), web.HostOf(p.BackchannelURL))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (p Plan) address(c wire.Compartment, block int) string {
	port := p.Port + block + slices.Index(All(), c)
	if c == p.public() && block == pagesBlock {
		port = p.Port
	} else if c == p.public() && block == backchannelBlock {
		port = p.Port + 1
	}
	return net.JoinHostPort(p.host(c), strconv.Itoa(port))
}

//go:embed settings.toml.tmpl
var settingsTemplate string

// settingsOf writes a compartment's commented settings file.
func (p Plan) settingsOf(of part) ([]byte, error) {
	c := of.name
	file := struct {
		Plan
		Name                      wire.Compartment
		Pages, Backchannel, Calls string
		Paths                     string
		TLS, Proxied, Mails       bool
		Peers                     map[wire.Compartment]string
		Retains                   bool
	}{Plan: p, Name: c, Calls: p.address(c, callsBlock), Retains: readsRetention(c), Peers: map[wire.Compartment]string{}, Mails: slices.Contains(mailers, c)}
	if of.paths != nil {
		file.Pages, file.Paths = p.address(c, pagesBlock), strings.Join(of.paths, " and ")
		file.TLS = !web.IsLoopback(p.host(c))
		file.Proxied = !file.TLS && strings.HasPrefix(p.URL, "https:")
	}
	if of.backchannel {
		file.Backchannel = p.address(c, backchannelBlock)
	}
	for _, callee := range c.Callees() {
		if slices.Contains(p.Compartments, callee) {
			file.Peers[callee] = p.address(callee, callsBlock)
		}
	}
	t, err := template.New("").Parse(settingsTemplate)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = t.Execute(&text, file)
	return text.Bytes(), err
}
