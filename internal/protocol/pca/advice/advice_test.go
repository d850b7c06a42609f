package advice

import (
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

func TestEveryReasonHasItsOwnAdvice(t *testing.T) {
	seen := map[string]bool{}
	for _, lang := range []pages.Language{pages.Dutch, pages.English} {
		for _, reason := range pca.Reasons() {
			text, err := For(lang, pca.Refusal{Reason: reason, TriesLeft: 3})
			if err != nil || seen[text] || !strings.Contains(text, " 3 ") {
				t.Errorf("%s in %s: %q, %v", reason, lang, text, err)
			}
			seen[text] = true
		}
	}
}
