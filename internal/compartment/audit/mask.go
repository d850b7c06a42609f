package audit

import (
	"regexp"
	"strings"

	"github.com/sluier-eid/sluier/polymorph"
)

const (
	masked     = "[bsn]"
	separators = " .+\u00a0-"
	separator  = "[" + separators + "]"
)

// numbers finds a number as people write a BSN. It steps over a UUID, a long
// hexadecimal id and a URL escape, whose digits are there by chance.
var numbers = regexp.MustCompile(`[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}|[[:xdigit:]]{16,}|%[[:xdigit:]]{2}` +
	`|\d{3}` + separator + `\d{3}` + separator + `\d{3}\b|\d{4}` + separator + `\d{2}` + separator + `\d{3}\b|\d+`)

// maskBSNs replaces each number of nine digits that passes the 11-proof.
func maskBSNs(text string) string { return mask(text, 9, isBSN) }

// maskTyped is for what people type: it also replaces a BSN with a typing
// error, or without its leading zero.
func maskTyped(text string) string {
	return mask(text, 8, func(digits string) bool { return len(digits) == 9 || isBSN("0"+digits) })
}

func mask(text string, shortest int, suspect func(digits string) bool) string {
	if !hasNumber(text, shortest) {
		return text
	}
	return numbers.ReplaceAllStringFunc(text, func(match string) string {
		if len(match) < 16 && suspect(strings.Map(onlyDigit, match)) {
			return masked
		}
		return match
	})
}

func isBSN(digits string) bool {
	_, err := polymorph.ParseBSN(digits)
	return len(digits) == 9 && err == nil
}

// hasNumber spares most texts the regular expression, which would otherwise be
// a fifth of the cost of a record.
func hasNumber(text string, length int) bool {
	digits := 0
	for _, r := range text {
		if onlyDigit(r) == r {
			digits++
		} else if digits > 0 && !strings.ContainsRune(separators, r) {
			digits = 0
		}
		if digits == length {
			return true
		}
	}
	return false
}

func onlyDigit(r rune) rune {
	if '0' <= r && r <= '9' {
		return r
	}
	return -1
}
