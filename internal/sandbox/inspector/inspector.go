// Package inspector shows a developer the last protocol messages of a sandbox,
// decoded, and why the gateway refused one.
//
// Messages can hold a BSN or a token. They are kept in memory only, and at
// most 200 of 32 KiB each.
package inspector

import (
	"embed"
	"encoding/json"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

//go:embed pages
var files embed.FS

// Path is where the page is. With ".json" added it is the same for scripts.
const Path = "/sandbox/messages"

const (
	maxMessages = 200
	maxText     = 32 << 10
	maxLabel    = 1 << 10
)

// A Message is one that the gateway received or sent.
type Message struct {
	Number   int          `json:"number"` // from 1, since the start
	Time     time.Time    `json:"time"`
	Protocol string       `json:"protocol"`
	Kind     string       `json:"kind"`
	Outgoing bool         `json:"outgoing"`
	Party    api.EntityID `json:"party"`
	Text     string       `json:"text"`
	Cut      bool         `json:"cut,omitempty"` // Text is only the beginning
	Refusal  string       `json:"refusal,omitempty"`
}

// An Inspector is safe for concurrent use.
type Inspector struct {
	now func() time.Time

	mu   sync.Mutex
	seen int
	ring [maxMessages]Message
}

// New returns an inspector that has seen nothing.
func New(now func() time.Time) *Inspector { return &Inspector{now: now} }

// Observe keeps a message in the place of the oldest.
func (in *Inspector) Observe(m gateway.Message) {
	kept := Message{
		Time: in.now(), Protocol: m.Protocol, Kind: clip(m.Kind, maxLabel), Outgoing: m.Outgoing,
		Party: api.EntityID(clip(string(m.Party), maxLabel)), Refusal: clip(m.Refusal, 4*maxLabel),
		Text: clip(m.Text, maxText), Cut: len(m.Text) > maxText,
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.seen++
	kept.Number = in.seen
	in.ring[in.seen%maxMessages] = kept
}

// clip copies, so that a short piece does not hold on to a long request.
func clip(s string, limit int) string {
	return strings.Clone(strings.ToValidUTF8(s[:min(len(s), limit)], "?"))
}

// Messages returns what is kept, newest first.
func (in *Inspector) Messages() []Message {
	in.mu.Lock()
	defer in.mu.Unlock()
	messages := make([]Message, min(in.seen, maxMessages))
	for i := range messages {
		messages[i] = in.ring[(in.seen-i)%maxMessages]
	}
	return messages
}

// A selection is the messages that a request asks for.
type selection struct {
	Party    api.EntityID
	Refused  bool
	Messages []Message
}

func (in *Inspector) selected(r *http.Request) selection {
	s := selection{Party: api.EntityID(r.URL.Query().Get("party")), Refused: r.URL.Query().Has("refused")}
	s.Messages = slices.DeleteFunc(in.Messages(), func(m Message) bool {
		return s.Party != "" && m.Party != s.Party || s.Refused && m.Refusal == ""
	})
	return s
}

// Routes serves the page and its JSON.
func (in *Inspector) Routes(mux *http.ServeMux, site *pages.Site, log *slog.Logger) error {
	set, err := site.Load("inspector", files, log)
	if err != nil {
		return err
	}
	mux.Handle("GET "+Path, set.Handle(func(v *pages.Visit) error { return v.Show("messages", in.selected(v.R)) }))
	mux.HandleFunc("GET "+Path+".json", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(in.selected(r).Messages) // fails only if the client has left
	})
	return nil
}
