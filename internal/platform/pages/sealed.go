package pages

import (
	"encoding/base64"
	"encoding/json"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

type envelope[T any] struct {
	Name    string    `json:"n"` // so that one cookie cannot pass for another
	Expires time.Time `json:"e"`
	Value   T         `json:"v"`
}

// Seal has the browser keep a value, of 2 KiB at most, that it can neither read
// nor change. It can send the cookie again, so single use takes a store.
func Seal[T any](v *Visit, key *vault.Key, name string, value T, path string, expires time.Time) error {
	plain, err := json.Marshal(envelope[T]{name, expires, value})
	if err == nil {
		v.SetCookie(name, token.Token(base64.RawURLEncoding.EncodeToString(key.Seal(plain))), path, 0)
	}
	return err
}

// Sealed returns what Seal gave the browser, if that is whole and has not expired.
func Sealed[T any](v *Visit, key *vault.Key, name string, now time.Time) (value T, ok bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(string(v.Cookie(name)))
	if err != nil {
		return value, false
	}
	var e envelope[T]
	plain, err := key.Open(sealed)
	if err != nil || json.Unmarshal(plain, &e) != nil || e.Name != name || !now.Before(e.Expires) {
		return value, false
	}
	return e.Value, true
}
