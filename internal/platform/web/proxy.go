package web

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// A Network is an IP address, or a range of them such as 10.1.0.0/24.
type Network struct{ netip.Prefix }

// UnmarshalText takes an address with or without a prefix length.
func (n *Network) UnmarshalText(text []byte) (err error) {
	if address, err := netip.ParseAddr(string(text)); err == nil {
		n.Prefix = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
		return nil
	}
	if n.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return errors.New("write an IP address, or a range like 10.1.0.0/24")
	}
	return nil
}

// Proxies are the reverse proxies whose X-Forwarded-For is believed.
type Proxies []Network

func (p Proxies) include(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(n Network) bool { return n.Contains(address) })
}

// Unwrap has [Address] give the client of a request that came through the
// proxies. It reads from the right, since a client can put anything on the left.
func (p Proxies) Unwrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if client := Address(r); p.include(client) {
			rest := strings.Join(r.Header.Values("X-Forwarded-For"), ",")
			for rest != "" && p.include(client) {
				comma := strings.LastIndexByte(rest, ',')
				hop, ok := parseHop(rest[comma+1:])
				if !ok {
					break
				}
				client, rest = hop, rest[:max(comma, 0)]
			}
			r = r.WithContext(r.Context())
			r.RemoteAddr = netip.AddrPortFrom(client, 0).String()
		}
		next.ServeHTTP(w, r)
	})
}

// parseHop also takes the port that some proxies add.
func parseHop(text string) (netip.Addr, bool) {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		text = withPort.Addr().String()
	}
	address, err := netip.ParseAddr(text)
	return address.Unmap().WithZone(""), err == nil
}
