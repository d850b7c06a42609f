package fraud

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
)

// needText is checkText for a text that may not be left out.
func needText(what, text string) error {
	if strings.TrimSpace(text) == "" {
		return invalidf("give a %s", what)
	}
	return checkText(text)
}

// checkText keeps what an order revealed from being typed back into the store.
func checkText(text string) error {
	switch {
	case utf8.RuneCountInString(text) > api.MaxCaseText:
		return invalidf("a text has at most %d characters", api.MaxCaseText)
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return invalidf("the text holds characters that cannot be stored")
	case api.MentionsBSN(text):
		return invalidf("the text holds a number that can be a BSN: write 'person 1' instead, or break another number up with a slash")
	case slices.ContainsFunc(addressLike.FindAllString(text, -1), isAddress):
		return invalidf("the text holds an IP address: write 'address 1' instead")
	}
	return nil
}

var addressLike = regexp.MustCompile(`\d+(?:\.\d+){3}|[[:xdigit:]]{4}(?::[[:xdigit:]]*)+[[:xdigit:]]`)

func isAddress(text string) bool {
	_, err := netip.ParseAddr(text)
	return err == nil
}
