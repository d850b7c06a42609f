package inspector

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// maxJSONNesting bounds the indentation, which grows with the square of the depth.
const maxJSONNesting = 200

// Indented returns the text laid out for reading if it is XML or JSON, and
// otherwise as it is. A signature does not hold over the result.
func (m Message) Indented() string {
	if root, err := xmlsec.Parse([]byte(m.Text), xmlsec.MessageLimits); err == nil {
		document := etree.NewDocumentWithRoot(root)
		document.Indent(2)
		if text, err := document.WriteToString(); err == nil {
			return strings.TrimSpace(text)
		}
	}
	var out bytes.Buffer
	if strings.Count(m.Text, "[")+strings.Count(m.Text, "{") <= maxJSONNesting && json.Indent(&out, []byte(m.Text), "", "  ") == nil {
		return out.String()
	}
	return m.Text
}
