package app

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/appauth"
)

const maxAnswer = 64 << 10

func (a *App) client() *http.Client {
	return &http.Client{
		Transport: a.Transport, Timeout: time.Minute,
		// A redirect would carry a password to wherever it points.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func checkURL(address string) error {
	u, err := url.Parse(address)
	if err == nil && u.Host != "" {
		ip, _ := netip.ParseAddr(u.Hostname())
		if u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost") {
			return nil
		}
	}
	return errors.New("the scheme's URL must begin with https://, or with http:// on this computer")
}

func post[Out, In any](ctx context.Context, a *App, path string, in In) (out Out, err error) {
	if err := checkURL(a.URL); err != nil {
		return out, err
	}
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(a.URL, "/")+path, bytes.NewReader(body))
	if err != nil {
		return out, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Accept-Language", a.Language)
	response, err := a.client().Do(request)
	if err != nil {
		return out, fmt.Errorf("the scheme cannot be reached: %w", err)
	}
	defer response.Body.Close()
	answer := json.NewDecoder(io.LimitReader(response.Body, maxAnswer))
	if response.StatusCode == http.StatusOK {
		err = answer.Decode(&out)
		return out, err
	}
	var problem appauth.Problem
	if answer.Decode(&problem) != nil || problem.Detail == "" {
		return out, fmt.Errorf("the scheme answered %s; check its URL, or try again later", response.Status)
	}
	return out, &problem
}

func (a *App) sign(ctx context.Context, op appauth.Operation, maskedPIN, content []byte) (r appauth.Request, err error) {
	challenge, err := post[appauth.Challenge](ctx, a, appauth.Path+string(appauth.OpChallenge), struct{}{})
	if err != nil {
		return r, err
	}
	r.App, r.Challenge, r.PIN, r.Content = a.saved.ID, challenge.Challenge, maskedPIN, content
	r.Signature, err = ecdsa.SignASN1(rand.Reader, a.key, r.Statement(op, content))
	return r, err
}

// call makes a signed request. An app that the scheme has dropped starts afresh.
func call[Out any](ctx context.Context, a *App, op appauth.Operation, maskedPIN, content []byte) (out Out, err error) {
	if !a.Registered() {
		return out, ErrNotRegistered
	}
	request, err := a.sign(ctx, op, maskedPIN, content)
	if err != nil {
		return out, err
	}
	out, err = post[Out](ctx, a, appauth.Path+string(op), request)
	if problem, ok := errors.AsType[*appauth.Problem](err); ok && problem.Reason == appauth.ReasonUnknownApp {
		err = errors.Join(err, a.forget())
	}
	return out, err
}
