package api

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

// SelfService is accounts as the portal sees it. A subject is a VP for
// accounts. Every method gives [ErrNotFound] for a person without an account.
type SelfService interface {
	// Overview returns an account's means, contact data and last login.
	Overview(ctx context.Context, subject *polymorph.Message) (Account, error)
	// Export is Overview for a download: the audit log has it as an export.
	// Besides this, accounts holds only secrets and the encrypted identity.
	Export(ctx context.Context, subject *polymorph.Message) (Account, error)
	// SetLanguage chooses the language of mail, text messages and letters.
	SetLanguage(ctx context.Context, choice LanguageChoice) error
	// StartChange returns the page, good for 15 minutes, on which accounts asks
	// for a means again and then makes a change. The portal sees no secret, and
	// can change nothing by itself. It gives [ErrNotAllowed] unless the account
	// is active.
	StartChange(ctx context.Context, request ChangeRequest) (url string, err error)
}

// AccountDesk is accounts as a service desk sees it. The caller decides who
// may; each call is in the audit log with its officer and reason.
type AccountDesk interface {
	// View leaves out the contact data.
	View(ctx context.Context, order DeskOrder) (Account, error)
	// Release lifts a block, a suspension or a lock-out.
	Release(ctx context.Context, order DeskOrder) error
	// Suspend refuses every login, and a new application, until a release.
	Suspend(ctx context.Context, order DeskOrder) error
	// Delete removes the account with all its means.
	Delete(ctx context.Context, order DeskOrder) error
}

// Invitations is accounts as the issuer sees it.
type Invitations interface {
	// Invite returns the page, good for one use within 15 minutes, on which
	// someone who has just proved themselves with their card makes an account
	// that is active at once. It replaces any account that they had.
	Invite(ctx context.Context, signedPIP *polymorph.Message) (url string, err error)
}

// A DeskOrder names an account in one of three ways, and says who wants it and why.
type DeskOrder struct {
	Subject  *polymorph.Message `json:"subject,omitempty"` // a DEP for accounts
	ID       AccountID          `json:"id,omitempty"`
	Username string             `json:"username,omitempty"`

	Officer string `json:"officer"`          // the actor in the audit log
	Reason  string `json:"reason,omitempty"` // needed for all but View
}

// An AccountID names an account in the audit log and in alerts.
type AccountID string

// Actor returns the account as the audit log writes it.
func (id AccountID) Actor() string { return "account:" + string(id) }

// An AccountState is where an account is in its life. Only an active one logs in.
type AccountState string

// The states.
const (
	AccountRequested AccountState = "requested" // its letter is on the way
	AccountActive    AccountState = "active"
	AccountBlocked   AccountState = "blocked"   // by wrong tries, under [PresetInsurer]
	AccountSuspended AccountState = "suspended" // by an officer
	AccountExpired   AccountState = "expired"
	AccountDeceased  AccountState = "deceased"
)

// An Account is what is known of one.
type Account struct {
	redacted.Value
	ID               AccountID      `json:"id"`
	Username         string         `json:"username"`
	State            AccountState   `json:"state"`
	StateSince       time.Time      `json:"state_since"`
	Created          time.Time      `json:"created"`
	Language         pages.Language `json:"language"`
	Email            string         `json:"email,omitempty"`
	AlwaysTwoFactors bool           `json:"always_two_factors"`
	// LastLogin is usually the one at the portal, and EarlierLogin the one before it.
	LastLogin    AccountLogin   `json:"last_login,omitzero"`
	EarlierLogin AccountLogin   `json:"earlier_login,omitzero"`
	Means        []AccountMeans `json:"means"` // the password first
}

// An AccountLogin is a use of an account. Where it was used, only history knows.
type AccountLogin struct {
	Time  time.Time `json:"time"`
	Means Means     `json:"means"`
}

// An AccountMeans is one of the means of an account.
type AccountMeans struct {
	ID        string          `json:"id,omitempty"` // for [ChangeRemoveMeans]; the password has none
	Means     Means           `json:"means"`
	Status    MeansStatus     `json:"status"`
	Level     assurance.Level `json:"level"`
	Label     string          `json:"label,omitempty"` // of an app or a device
	Phone     string          `json:"phone,omitempty"`
	CodesLeft int             `json:"codes_left,omitempty"` // on a TAN list
	Added     time.Time       `json:"added"`
	LastUsed  time.Time       `json:"last_used,omitzero"`
	// Until is when a password or a device expires, or an app drops to Midden.
	Until time.Time `json:"until,omitzero"`
}

// A LanguageChoice is a person's language.
type LanguageChoice struct {
	Subject  *polymorph.Message `json:"subject"`
	Language pages.Language     `json:"language"`
}

// A ChangeRequest asks for the page of one change.
type ChangeRequest struct {
	Subject *polymorph.Message `json:"subject"`
	Change  Change             `json:"change"`
	MeansID string             `json:"means_id,omitempty"` // with [ChangeRemoveMeans]
	// Return is where the browser goes afterwards, with the query parameter
	// "changed" set to the change if it was made. That is for a message on the
	// page, and proves nothing.
	Return string `json:"return"`
}

// A Change is something for which a citizen shows a means again. An app is
// added in the app itself, and a device while logging in on it.
type Change string

// The changes.
const (
	ChangePassword      Change = "password"
	ChangeEmail         Change = "email" // add or replace
	ChangeRemoveEmail   Change = "remove-email"
	ChangePhone         Change = "phone" // add or replace the number for SMS codes
	ChangeTANList       Change = "tan-list"
	ChangeRemoveMeans   Change = "remove-means"
	ChangeTwoFactorsOn  Change = "two-factors-on"
	ChangeTwoFactorsOff Change = "two-factors-off"
	ChangeClose         Change = "close" // the portal deals with active cards first
)

// A Password prints as redacted.
type Password string

// Format keeps the password out of formatted text.
func (Password) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[password]") }

// LogValue keeps the password out of logs.
func (Password) LogValue() slog.Value { return slog.StringValue("[password]") }
