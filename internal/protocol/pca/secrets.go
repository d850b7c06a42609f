package pca

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"unicode"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// Tries of a fresh counter. With one try left the secret is suspended: that
// last try needs the CAN first, so that a passer-by cannot block a card
// through a coat pocket. With none it is blocked.
const (
	PINTries = 5
	PUKTries = 10

	Suspended = 1
	Blocked   = 0
)

const (
	pinDigits = 5
	pukDigits = 8
)

// The CAN of a licence is its number.
var canDigits = map[DocumentType]int{IdentityCard: 6, Licence: 10}

// PIN is the five digits that open a card, also the initial ones from the letter.
type PIN string

// CAN is the card access number, which is printed on the card.
type CAN string

// PUK is the eight digits that replace a blocked or forgotten PIN.
type PUK string

// ParsePIN reads a PIN as it was typed.
func ParsePIN(typed string) (PIN, error) { return parseDigits[PIN]("PIN", typed, pinDigits) }

// ParsePUK reads a PUK as it was typed.
func ParsePUK(typed string) (PUK, error) { return parseDigits[PUK]("PUK", typed, pukDigits) }

// ParseCAN reads the CAN of this type of card as it was typed.
func ParseCAN(t DocumentType, typed string) (CAN, error) {
	if _, err := t.Profile(); err != nil {
		return "", err
	}
	return parseDigits[CAN]("CAN of this card", typed, canDigits[t])
}

// parseDigits drops the spaces and dashes with which letters group digits.
func parseDigits[T ~string](name, typed string, n int) (T, error) {
	digits := strings.Join(strings.FieldsFunc(typed, func(r rune) bool { return unicode.IsSpace(r) || r == '-' }), "")
	if len(digits) != n || strings.Trim(digits, "0123456789") != "" {
		return "", Refuse(Mistyped, "the %s has %d digits", name, n)
	}
	return T(digits), nil
}

// NewPIN draws an initial PIN.
func NewPIN(rand io.Reader) (PIN, error) { return drawDigits[PIN](rand, pinDigits) }

// NewPUK draws a PUK.
func NewPUK(rand io.Reader) (PUK, error) { return drawDigits[PUK](rand, pukDigits) }

// NewCAN draws the CAN of an identity card.
func NewCAN(rand io.Reader) (CAN, error) { return drawDigits[CAN](rand, canDigits[IdentityCard]) }

func drawDigits[T ~string](rand io.Reader, n int) (T, error) {
	// Reducing 64 bits for each digit leaves a bias below 2⁻⁶⁰, and needs no branch.
	random := make([]byte, 8*n)
	if _, err := io.ReadFull(rand, random); err != nil {
		return "", fmt.Errorf("drawing digits: %w", err)
	}
	digits := make([]byte, n)
	for i := range digits {
		var rest uint
		for _, b := range random[8*i : 8*i+8] {
			rest = (rest<<8 | uint(b)) % 10
		}
		digits[i] = '0' + byte(rest)
	}
	return T(digits), nil
}

// Password returns the PIN for use in PACE.
func (p PIN) Password() pace.Password { return pace.Password{Kind: pace.PIN, Secret: []byte(p)} }

// Password returns the CAN for use in PACE.
func (c CAN) Password() pace.Password { return pace.Password{Kind: pace.CAN, Secret: []byte(c)} }

// Password returns the PUK for use in PACE.
func (p PUK) Password() pace.Password { return pace.Password{Kind: pace.PUK, Secret: []byte(p)} }

// Format hides the PIN from fmt.
func (PIN) Format(f fmt.State, verb rune) { redacted.Value{}.Format(f, verb) }

// Format hides the CAN from fmt.
func (CAN) Format(f fmt.State, verb rune) { redacted.Value{}.Format(f, verb) }

// Format hides the PUK from fmt.
func (PUK) Format(f fmt.State, verb rune) { redacted.Value{}.Format(f, verb) }

// LogValue hides the PIN from slog.
func (PIN) LogValue() slog.Value { return redacted.Value{}.LogValue() }

// LogValue hides the CAN from slog.
func (CAN) LogValue() slog.Value { return redacted.Value{}.LogValue() }

// LogValue hides the PUK from slog.
func (PUK) LogValue() slog.Value { return redacted.Value{}.LogValue() }

// P1 and P2 of the commands that set and unblock the PIN.
const (
	ReplaceInitialParams = 0x0100 // CHANGE REFERENCE DATA
	NewPINParams         = 0x0203 // RESET RETRY COUNTER
	UnblockParams        = 0x0303 // RESET RETRY COUNTER, keeping the PIN
)

// SetPIN returns the command that replaces the PIN. It must travel protected.
func SetPIN(pin PIN) apdu.Command {
	return apdu.Command{Instruction: apdu.ResetRetryCounter, Params: NewPINParams, Data: []byte(pin)}
}

// ReplaceInitialPIN returns the command with which a licence gets its first own PIN.
func ReplaceInitialPIN(pin PIN) apdu.Command {
	return apdu.Command{Instruction: apdu.ChangeReferenceData, Params: ReplaceInitialParams, Data: []byte(pin)}
}

// Verify returns the command with which an identity card takes the last try of
// a suspended PIN or PUK.
func Verify(password pace.Password) apdu.Command {
	return apdu.Command{Instruction: apdu.Verify, Params: uint16(password.Kind), Data: password.Secret}
}
