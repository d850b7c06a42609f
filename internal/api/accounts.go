package api

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/sluier-eid/sluier/polymorph"
)

// Accounts is the compartment of usernames and passwords.
type Accounts interface {
	// Enrol makes an active account. It gives [ErrExists] if the username is
	// taken or the person has an account.
	Enrol(ctx context.Context, e Enrolment) error
}

// An Enrolment gives a person an account.
type Enrolment struct {
	Username string             `json:"username"`
	Password Password           `json:"password"`
	PIP      *polymorph.Message `json:"pip"` // signed by activation
}

// A Password prints as redacted.
type Password string

// Format keeps the password out of formatted text.
func (Password) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[password]") }

// LogValue keeps the password out of logs.
func (Password) LogValue() slog.Value { return slog.StringValue("[password]") }
