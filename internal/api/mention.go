package api

import (
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/sluier-eid/sluier/polymorph"
)

var (
	digitRun = regexp.MustCompile(`\d+(?:[ .-]\d+)*`)
	// The ways in which people group a BSN, which may have lost its leading zero.
	bsnGroupings = [][]int{{9}, {8}, {3, 3, 3}, {4, 2, 3}}
)

// MentionsBSN reports whether free text holds a number that is written as a BSN
// and passes the 11-proof.
func MentionsBSN(text string) bool {
	for _, run := range digitRun.FindAllString(norm.NFKC.String(text), -1) {
		groups := strings.FieldsFunc(run, func(r rune) bool { return r < '0' })
		for i := range groups {
			for _, widths := range bsnGroupings {
				if startsWithBSN(groups[i:], widths) {
					return true
				}
			}
		}
	}
	return false
}

func startsWithBSN(groups []string, widths []int) bool {
	for i, width := range widths {
		if i == len(groups) || len(groups[i]) != width {
			return false
		}
	}
	_, err := polymorph.ParseBSN(strings.Join(groups[:len(widths)], ""))
	return err == nil
}
