package courier

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

const (
	maxSMSText = 1600 // bytes, about ten parts
	maxAnswer  = 64 << 10
)

// SMSConfig describes the POST that a gateway takes. It prints as redacted.
type SMSConfig struct {
	redacted.Value `koanf:"-"`

	URL      string            `koanf:"url"` // https, unless on loopback
	Headers  map[string]string `koanf:"headers"`
	Encoding string            `koanf:"encoding"` // json, which is the default, or form
	// Body is a template in that encoding. {to} is the number in E.164, {digits}
	// the same without its plus, {text} the message, and {id} is equal on a retry.
	Body   string `koanf:"body"`
	CAFile string `koanf:"ca_file"` // replaces the system's authorities
}

type format struct {
	contentType, body string
	escape            func(string) string
	valid             func([]byte) bool
}

var formats = map[string]format{
	"json": {"application/json", `{"to":"{to}","text":"{text}"}`, escapeJSON, json.Valid},
	"form": {"application/x-www-form-urlencoded", "to={to}&text={text}", url.QueryEscape, validForm},
}

func escapeJSON(s string) string {
	quoted, _ := json.Marshal(s) // a string always marshals
	return string(quoted[1 : len(quoted)-1])
}

func validForm(body []byte) bool {
	_, err := url.ParseQuery(string(body))
	return err == nil
}

type gateway struct {
	config SMSConfig
	format format
	http   *http.Client
}

func newGateway(config SMSConfig) (*gateway, error) {
	g := &gateway{config: config, format: formats[cmp.Or(config.Encoding, "json")]}
	if config.URL == "" {
		return g, nil
	}
	g.format.body = cmp.Or(config.Body, g.format.body)
	has := func(field string) bool { return strings.Contains(g.format.body, field) }
	address, err := url.Parse(config.URL)
	switch {
	case err != nil || address.Hostname() == "" || address.Scheme != "https" && (address.Scheme != "http" || !onLoopback(address.Hostname())):
		return nil, errors.New("url begins with https://, or on loopback with http://")
	case g.format.escape == nil:
		return nil, errors.New("encoding is json or form")
	case !has("{text}") || !has("{to}") && !has("{digits}"):
		return nil, errors.New("body needs {text}, and {to} or {digits}")
	case !g.format.valid([]byte(g.fill("id", "+31600000000", "a text"))):
		return nil, errors.New(`body does not fit its encoding; in JSON, write "{text}" and "{to}" with their quotes`)
	}
	for name, value := range config.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, errors.New("headers has a name with a space or colon in it, or a value with a line break")
		}
	}
	trust, err := trusting(config.CAFile, "")
	g.http = &http.Client{
		Timeout:   timeout,
		Transport: &http.Transport{TLSClientConfig: trust, Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute},
		// A redirect would take the key and the code elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return g, err
}

// fill replaces in one pass, so a text that holds "{to}" stays as it is.
func (g *gateway) fill(id, to, text string) string {
	escape := g.format.escape
	return strings.NewReplacer("{id}", id, "{to}", escape(to), "{digits}", to[1:], "{text}", escape(text)).Replace(g.format.body)
}

var e164 = regexp.MustCompile(`^\+[1-9]\d{6,14}$`)

// SendSMS implements [api.Courier].
func (g *gateway) SendSMS(ctx context.Context, sms api.SMS) error {
	switch {
	case g.http == nil:
		return errors.New("no SMS gateway is set; text messages wait until one is")
	case !e164.MatchString(sms.To):
		return undeliverable("the number is not in E.164")
	case sms.Text == "" || len(sms.Text) > maxSMSText:
		return undeliverable("a text message has 1 to %d bytes", maxSMSText)
	}
	sum := sha256.Sum256([]byte(cmp.Or(sms.ID, rand.Text()) + "\x00" + sms.To))
	id := fmt.Sprintf("%x", sum[:16])
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, g.config.URL, strings.NewReader(g.fill(id, sms.To, sms.Text)))
	if err != nil {
		return unreachable(err)
	}
	request.Header.Set("Content-Type", g.format.contentType)
	request.Header.Set("Idempotency-Key", id)
	for name, value := range g.config.Headers {
		request.Header.Set(name, value)
	}
	answer, err := g.http.Do(request)
	if err != nil {
		return unreachable(err)
	}
	defer answer.Body.Close()
	_, _ = io.CopyN(io.Discard, answer.Body, maxAnswer) // so that the connection can be used again
	switch status := answer.StatusCode; {
	case status/100 == 2:
		return nil
	case status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge || status == http.StatusUnprocessableEntity:
		return undeliverable("the SMS gateway answered %d", status)
	}
	return fmt.Errorf("the SMS gateway answered %d", answer.StatusCode)
}

// unreachable leaves out the URL, which may hold a key, and a garbled answer,
// which may hold the number.
func unreachable(err error) error {
	var (
		network     *net.OpError
		certificate *tls.CertificateVerificationError
	)
	switch {
	case errors.As(err, &network):
		err = network
	case errors.As(err, &certificate):
		err = certificate
	case errors.Is(err, context.DeadlineExceeded):
		err = context.DeadlineExceeded
	case errors.Is(err, context.Canceled):
		err = context.Canceled
	default:
		err = errors.New("it gave no answer in HTTP")
	}
	return fmt.Errorf("reach the SMS gateway: %w", err)
}
