package api

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

// Registry is the register of persons (BRP), which alone knows where they live.
type Registry interface {
	// SendLetter returns once the letter is durable in the registry's outbox.
	SendLetter(ctx context.Context, letter Letter) error
}

// A Person is named to the registry by a compartment that may know the BSN, or
// by a VI from one that may not.
type Person struct {
	BSN polymorph.BSN      `json:"bsn,omitzero"`
	VI  *polymorph.Message `json:"vi,omitempty"`
}

// A Letter goes to a person's registered address. The sender writes the text;
// the registry adds the address and the salutation.
type Letter struct {
	ID         string         `json:"id"` // makes a retry harmless
	To         Person         `json:"to"`
	Language   pages.Language `json:"language"`
	Subject    string         `json:"subject"`
	Paragraphs []string       `json:"paragraphs"`
	Codes      []LetterCode   `json:"codes,omitempty"` // set apart, after the first paragraph
}

// A LetterCode is a secret that a letter brings.
type LetterCode struct {
	Label string `json:"label"`
	Value string `json:"value"`
}
