package fraud

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/token"
)

// A Webhook receives each alert, signed as Standard Webhooks 1.0.0 prescribes.
type Webhook struct {
	URL    string      `koanf:"url"`    // https, or http on a loopback address
	Secret token.Token `koanf:"secret"` // "whsec_" and the base64 of 24 to 64 bytes
}

// hookPatience keeps an alert that the receiver will never take from holding
// up those behind it for ever.
const hookPatience = 72 * time.Hour

type hookPayload struct {
	Type      string         `json:"type"`
	Timestamp time.Time      `json:"timestamp"`
	Data      api.FraudAlert `json:"data"`
}

// A redirect would hand a signed alert to a host that nobody configured.
var hookClient = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (w Webhook) sender(now func() time.Time) (func(context.Context, api.FraudAlert) error, error) {
	if w.URL == "" {
		return func(context.Context, api.FraudAlert) error {
			return fmt.Errorf("%w: the webhook is no longer configured", outbox.ErrUndeliverable)
		}, nil
	}
	if !confidential(w.URL) {
		return nil, errors.New("webhook.url must be an https URL, or http on a loopback address such as 127.0.0.1")
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(string(w.Secret), "whsec_"))
	if err != nil || len(key) < 24 || len(key) > 64 {
		return nil, errors.New("webhook.secret must be the base64 of 24 to 64 bytes; make one with 'openssl rand -base64 32'")
	}
	return func(ctx context.Context, alert api.FraudAlert) error {
		err := postSigned(ctx, w.URL, key, alert, now())
		if err != nil && now().Sub(alert.Raised) > hookPatience {
			return fmt.Errorf("%w: alert %s: %w", outbox.ErrUndeliverable, alert.ID, err)
		}
		return err
	}, nil
}

func confidential(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" {
		return false
	}
	host, err := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && err == nil && host.IsLoopback()
}

func postSigned(ctx context.Context, to string, key []byte, alert api.FraudAlert, now time.Time) error {
	body, err := json.Marshal(hookPayload{"fraud.alert", alert.Raised, alert})
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to, bytes.NewReader(body))
	if err != nil {
		return err
	}
	sent := strconv.FormatInt(now.Unix(), 10)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Webhook-Id", string(alert.ID))
	request.Header.Set("Webhook-Timestamp", sent)
	request.Header.Set("Webhook-Signature", signature(key, string(alert.ID), sent, body))

	response, err := hookClient.Do(request)
	if err != nil {
		// The outer error quotes the URL, whose path is often a secret.
		return fmt.Errorf("the webhook was not reached: %w", errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the webhook answered with status %d; only 2xx counts, and no redirect is followed", response.StatusCode)
	}
	return nil
}

func signature(key []byte, id, sent string, body []byte) string {
	mac := hmac.New(sha256.New, key)
	fmt.Fprintf(mac, "%s.%s.%s", id, sent, body)
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
