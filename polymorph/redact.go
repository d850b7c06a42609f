package polymorph

import (
	"fmt"
	"io"
	"log/slog"
)

const redactedText = "[redacted]"

// redacted is embedded in every secret or personal type.
type redacted struct{}

// Format prints "[redacted]" for every verb.
func (redacted) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redactedText) }

// LogValue logs "[redacted]".
func (redacted) LogValue() slog.Value { return slog.StringValue(redactedText) }

// String returns "[redacted]".
func (redacted) String() string { return redactedText }
