package scheme

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/checkup"
)

const (
	probeTimeout = 5 * time.Second
	maxProbed    = 1 << 10
)

// probe sends one request, by no proxy, and follows no redirect.
func probe(ctx context.Context, method string, to *url.URL, secure *tls.Config) (_ http.Header, text string, err error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	request := &http.Request{Method: method, URL: to, Header: http.Header{}}
	response, err := (&http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}).RoundTrip(request.WithContext(ctx))
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxProbed))
	return response.Header, strings.TrimSpace(string(body)), err
}

func (s *Scheme) examineMonitor(ctx context.Context) checkup.Finding {
	address := s.process.Monitor.Listen
	if address == "" {
		return checkup.Finding{Verdict: checkup.Warning, Text: "no readiness or metrics are served", Advice: "set monitor.listen"}
	}
	switch _, state, err := probe(ctx, http.MethodGet, &url.URL{Scheme: "http", Host: address, Path: "/readyz"}, nil); {
	case err != nil:
		return checkup.Finding{Verdict: checkup.Warning, Text: "nothing answers at " + address, Advice: "start 'sluier serve' if it should be running"}
	case state != "ready":
		return checkup.Finding{Verdict: checkup.Failure, Text: "the process at " + address + " is not ready: " + strconv.Quote(state), Advice: "its log says what it waits for"}
	}
	return checkup.Fine("the process at %s is ready", address)
}

// examinePeers leaves out those that are examined too: they would share a process.
func (s *Scheme) examinePeers(ctx context.Context, c wire.Compartment) (found []checkup.Finding) {
	for _, peer := range c.Callees() {
		if slices.Contains(s.Here, peer) {
			continue
		}
		addresses := s.Own[c].Peers[string(peer)]
		if len(addresses) == 0 {
			found = append(found, checkup.Finding{Verdict: checkup.Failure, Text: "it has no address for " + string(peer), Advice: "add one under [peers]"})
		}
		for _, address := range addresses {
			found = append(found, s.examinePeer(ctx, c, peer, address))
		}
	}
	return found
}

// examinePeer asks OPTIONS * (RFC 9110, 9.3.7), which proves both certificates
// and brings the peer's time without calling any method.
func (s *Scheme) examinePeer(ctx context.Context, c, peer wire.Compartment, address string) checkup.Finding {
	whose := string(peer) + " at " + address
	link, err := s.link(c)
	if err != nil {
		return checkup.Failed(whose, err, "restore the certificates from a backup")
	}
	sent := s.Now()
	header, _, err := probe(ctx, http.MethodOptions, &url.URL{Scheme: "https", Host: address, Opaque: "*"}, &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{link.Certificate}, RootCAs: link.Authorities, ServerName: peer.Host(),
	})
	theirs, undated := http.ParseTime(header.Get("Date"))
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "dial" {
		return checkup.Failed(whose, failure.Err, "start it, and check the firewall and its address under [peers]")
	} else if err = cmp.Or(err, undated); err != nil {
		return checkup.Failed(whose, err, "check that this is its calls.listen, that both have certificates of one scheme, and both clocks")
	}
	return checkup.Clock(whose, theirs, sent, s.Now())
}

// examineServices connects to the outside services of a compartment, and sends nothing.
func (s *Scheme) examineServices(ctx context.Context, c wire.Compartment) (found []checkup.Finding) {
	connect := func(what, address, section string) {
		conn, err := (&net.Dialer{Timeout: probeTimeout}).DialContext(ctx, "tcp", address)
		if err != nil {
			found = append(found, checkup.Failed(what, err, "check that it is up, the firewall, and "+section))
			return
		}
		_ = conn.Close() // nothing was written
		found = append(found, checkup.Fine("%s at %s takes connections", what, address))
	}
	own, configured := s.Own[c]
	if mail := own.Courier.Mail; mail.Host != "" {
		connect("the mail relay", net.JoinHostPort(mail.Host, strconv.Itoa(cmp.Or(mail.Port, 587))), "[courier.mail]")
	} else if configured && slices.Contains(mailers, c) {
		found = append(found, checkup.Finding{Verdict: checkup.Warning, Text: "it has no mail relay, so mail stays in its outbox", Advice: "set [courier.mail]"})
	}
	if sms, err := url.Parse(own.Courier.SMS.URL); err != nil {
		found = append(found, checkup.Finding{Verdict: checkup.Failure, Text: "the SMS gateway's address is no URL", Advice: "mend courier.sms.url"})
	} else if sms.Host != "" {
		connect("the SMS gateway", net.JoinHostPort(sms.Hostname(), cmp.Or(sms.Port(), sms.Scheme)), "[courier.sms]")
	}
	if siem := own.Audit.SIEM.Address; siem != "" {
		connect("the SIEM", siem, "[audit.siem]")
	}
	return found
}
