// Package advice explains to a citizen, in Dutch or English, why a card was
// refused and what to do next.
package advice

import (
	"embed"
	"errors"
	"sync"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

//go:embed texts
var files embed.FS

var load = sync.OnceValues(func() (*pages.Texts, error) { return pages.LoadTexts("texts", files) })

// For returns a sentence that names the failing step, and then the advice.
func For(lang pages.Language, refusal pca.Refusal) (string, error) {
	texts, err := load()
	if err != nil {
		return "", err
	}
	step, stepErr := texts.Get(lang, "step."+string(refusal.Reason.Step()))
	advice, err := texts.Get(lang, "reason."+string(refusal.Reason))
	if err := errors.Join(stepErr, err); err != nil || refusal.TriesLeft <= pca.Suspended {
		return step + " " + advice, err
	}
	tries, err := texts.Get(lang, "tries", "Tries", refusal.TriesLeft)
	return step + " " + advice + " " + tries, err
}
