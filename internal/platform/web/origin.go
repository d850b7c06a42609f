package web

import (
	"fmt"
	"net/netip"
	"net/url"
	"strings"
)

// Origin returns the address in a setting as a browser writes it, since
// protocols compare it as text. An empty one stays empty.
func Origin(setting, address string) (string, error) {
	if address == "" {
		return "", nil
	}
	u, err := url.Parse(strings.ToLower(strings.TrimRight(strings.TrimSpace(address), "/")))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.String() != u.Scheme+"://"+u.Host {
		return "", fmt.Errorf("the %s is a scheme, a host and perhaps a port, with no path: write it like https://sluier.test:8470", setting)
	}
	return strings.TrimSuffix(u.String(), map[string]string{"http": ":80", "https": ":443"}[u.Scheme]), nil
}

// HostOf returns the host of an address that [Origin] has taken.
func HostOf(origin string) string {
	u, _ := url.Parse(origin)
	return u.Hostname()
}

// IsLoopback reports whether a name or an IP address means this machine alone.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}
