package audit

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/sluier-eid/sluier/polymorph"
)

const masked = "[bsn]"

// numbers finds a number as people write a BSN. It steps over a UUID, a long
// hexadecimal id and a URL escape, whose digits are there by chance.
var numbers = regexp.MustCompile(`[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}|[[:xdigit:]]{16,}|%[[:xdigit:]]{2}` +
	`|\d{3}[ .+\x{a0}-]\d{3}[ .+\x{a0}-]\d{3}\b|\d{4}[ .+\x{a0}-]\d{2}[ .+\x{a0}-]\d{3}\b|\d+`)

// mask replaces each number in text whose digits are suspect.
func mask(text string, suspect func(digits string) bool) string {
	if !hasDigits(text, 8) {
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

// resemblesBSN is for what people type: it also takes a BSN with a typing
// error, or without its leading zero.
func resemblesBSN(digits string) bool { return len(digits) == 9 || isBSN("0"+digits) }

func hasDigits(text string, n int) bool {
	for i := 0; i < len(text) && n > 0; i++ {
		if '0' <= text[i] && text[i] <= '9' {
			n--
		}
	}
	return n == 0
}

func onlyDigit(r rune) rune {
	if unicode.IsDigit(r) {
		return r
	}
	return -1
}
