// Package redacted keeps secrets and personal data out of logs.
//
// A struct that embeds [Value] prints as "[redacted]" in fmt and log/slog, and
// still marshals in full for storage. A type that is not a struct forwards its
// Format and LogValue methods to a Value.
package redacted

import (
	"fmt"
	"io"
	"log/slog"
)

const text = "[redacted]"

// Value lends its methods to the struct that embeds it.
type Value struct{}

// Format implements [fmt.Formatter] for every verb.
func (Value) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, text) }

// LogValue implements [slog.LogValuer].
func (Value) LogValue() slog.Value { return slog.StringValue(text) }
