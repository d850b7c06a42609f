// Package app is the citizen's app, without a screen: a client of the API that
// package appauth describes.
//
// An [App] lives in a file. [App.Register] and [App.Activate] add it to an
// account. To log in, show the code from [App.Pair], give the link from the QR
// code to [App.Scan], show who is asking, and call [App.Approve].
//
// Unlike a phone's key store, a file can be copied. The copy still needs the
// PIN, of which the scheme allows three tries in all.
package app

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

const (
	maxFile   = 16 << 10
	pinDigits = 5
	rows      = "01234567890 09876543210"
)

// Refusals by the app itself. The scheme's are an [appauth.Problem].
var (
	ErrPINForm       = errors.New("a PIN has five digits")
	ErrEasyPIN       = errors.New("this PIN is too easy to guess; avoid a row or a repeat of digits")
	ErrNotRegistered = errors.New("this app is not registered; register it first")
	ErrRegistered    = errors.New("this app is already registered; remove it first")
	ErrNotPaired     = errors.New("this link does not hold the app's own pairing code; start again with a new code, and use no link that someone sent you")
)

// An App is one installation. It is for one goroutine at a time.
type App struct {
	redacted.Value
	// URL is where the scheme is. Register saves it.
	URL      string
	Language string // of the scheme's refusals
	// Transport is the default one if nil.
	Transport http.RoundTripper

	path  string
	saved saved
	key   *ecdsa.PrivateKey
}

type saved struct {
	URL     string              `json:"url"`
	ID      string              `json:"app,omitempty"`
	Key     []byte              `json:"key"`
	Mask    []byte              `json:"mask"`
	Pairing appauth.PairingCode `json:"pairing_code,omitempty"`
}

// Open reads the app at path. If there is none, it returns a new one, which is
// saved when it registers.
func Open(path string) (*App, error) {
	a := &App{path: path}
	content, err := text.ReadFile(path, maxFile)
	if errors.Is(err, fs.ErrNotExist) {
		return a, a.renew()
	}
	if err != nil {
		return nil, err
	}
	if err = json.Unmarshal(content, &a.saved); err == nil {
		a.key, err = ecdsa.ParseRawPrivateKey(elliptic.P256(), a.saved.Key)
	}
	if err != nil || len(a.saved.Mask) != sha256.Size {
		return nil, fmt.Errorf("%s is not an app's file, or is damaged; name another, or remove it and register again", path)
	}
	a.URL = a.saved.URL
	return a, nil
}

func (a *App) renew() (err error) {
	a.saved = saved{Mask: make([]byte, sha256.Size)}
	rand.Read(a.saved.Mask)
	if a.key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader); err == nil {
		a.saved.Key, err = a.key.Bytes()
	}
	return err
}

func (a *App) save() error {
	a.saved.URL = a.URL
	content, err := json.MarshalIndent(a.saved, "", "  ")
	if err != nil {
		return err
	}
	return vault.At(filepath.Dir(a.path)).Put(filepath.Base(a.path), append(content, '\n'))
}

// forget leaves an app that can register again, under a key that links to nothing.
func (a *App) forget() error {
	if err := a.renew(); err != nil {
		return err
	}
	return a.save()
}

// Registered reports whether the app belongs to an account, as far as it knows.
func (a *App) Registered() bool { return a.saved.ID != "" }

// PairingCode returns the code that the app is showing, if any.
func (a *App) PairingCode() appauth.PairingCode { return a.saved.Pairing }

// Install registers the app by another way than the API: enrol gets its public
// key and masked PIN, and returns its id.
func (a *App) Install(pin string, enrol func(publicKey, maskedPIN []byte) (string, error)) error {
	masked, err := a.maskNew(pin)
	if err != nil {
		return err
	}
	publicKey, err := a.key.PublicKey.Bytes()
	if err != nil {
		return err
	}
	if a.saved.ID, err = enrol(publicKey, masked); err != nil {
		return err
	}
	return a.save()
}

func (a *App) mask(pin string) ([]byte, error) {
	if len(pin) != pinDigits || strings.Trim(pin, "0123456789") != "" {
		return nil, ErrPINForm
	}
	mac := hmac.New(sha256.New, a.saved.Mask)
	mac.Write([]byte(pin))
	return mac.Sum(nil), nil
}

// maskNew judges a new PIN, which the scheme cannot.
func (a *App) maskNew(pin string) ([]byte, error) {
	masked, err := a.mask(pin)
	if err == nil && (strings.Count(pin, pin[:1]) == pinDigits || strings.Contains(rows, pin)) {
		return nil, ErrEasyPIN
	}
	return masked, err
}
