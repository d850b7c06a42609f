// Package token makes the unguessable values that stand for a right: a
// ticket, a session, a browser's part in a login.
package token

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
)

// A Token is a bearer secret that is safe in a URL or a cookie. It prints as
// redacted; convert it to a string to send it.
type Token string

// New returns a token of at least 128 random bits.
func New() Token { return Token(rand.Text()) }

// Hash is what a store keeps and looks up instead of the token, so that
// neither reading the store nor timing the look-up yields a usable one.
func (t Token) Hash() []byte {
	sum := sha256.Sum256([]byte(t))
	return sum[:]
}

// Format keeps the token out of formatted text.
func (Token) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[token]") }

// LogValue keeps the token out of logs.
func (Token) LogValue() slog.Value { return slog.StringValue("[token]") }
