package site

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
)

// deviceCookie has a name for each account, since a household shares a browser.
func deviceCookie(id api.AccountID) string {
	sum := sha256.Sum256([]byte(id))
	return "device_" + hex.EncodeToString(sum[:4])
}

// Marks in a User-Agent, with their names. The first counts: Edge also says Chrome.
var (
	browsers = [][2]string{{"Edg", "Edge"}, {"Firefox", "Firefox"}, {"Chrome", "Chrome"}, {"Safari", "Safari"}}
	systems  = [][2]string{{"Android", "Android"}, {"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Windows", "Windows"}, {"Mac", "Mac"}, {"Linux", "Linux"}}
)

// deviceLabel is enough for a citizen to know their own device by, and no more.
func deviceLabel(userAgent string) string {
	var names []string
	for _, marks := range [][][2]string{browsers, systems} {
		for _, mark := range marks {
			if strings.Contains(userAgent, mark[0]) {
				names = append(names, mark[1])
				break
			}
		}
	}
	return cmp.Or(strings.Join(names, ", "), "Browser")
}
