// Package inbox is where a sandbox's letters, mail and text messages arrive.
//
// People read it at /sandbox/inbox, and scripts through the JSON API below that
// path. A Go test calls [Inbox.Take], which waits for what is on its way. The
// inbox keeps the newest thousand items, for six weeks at most.
package inbox

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

//go:embed migrations pages
var files embed.FS

const (
	capacity  = 1000
	retention = 6 * 7 * 24 * time.Hour
)

// A Kind is the way by which an item came.
type Kind string

// The kinds.
const (
	Letter Kind = "letter"
	Mail   Kind = "mail"
	SMS    Kind = "sms"
)

// An Item is one letter, mail or text message.
type Item struct {
	ID       int64            `json:"id" doc:"Higher for each newer item."`
	Kind     Kind             `json:"kind" enum:"letter,mail,sms"`
	Time     time.Time        `json:"time"`
	To       string           `json:"to" doc:"The BSN, e-mail address or phone number."`
	Address  []string         `json:"address,omitempty" doc:"Of a letter: the lines on the envelope."`
	Language pages.Language   `json:"language,omitempty" doc:"Of a letter."`
	Subject  string           `json:"subject,omitempty"`
	Text     string           `json:"text"`
	Code     string           `json:"code,omitempty" doc:"The value of the first code."`
	Codes    []api.LetterCode `json:"codes,omitempty" doc:"In a mail or SMS they are recognised by their form, and have no label."`
	PDF      string           `json:"pdf,omitempty" doc:"Of a letter: the path of its PDF."`
}

// Labelled returns the value of the code whose label contains a word, in any
// letter case, or "".
func (i Item) Labelled(word string) string {
	for _, code := range i.Codes {
		if strings.Contains(strings.ToLower(code.Label), strings.ToLower(word)) {
			return code.Value
		}
	}
	return ""
}

// A Citizen is someone whose post, mail and text messages belong together.
type Citizen struct{ Name, Username, BSN, Email, Phone string }

// Config is what the inbox is given.
type Config struct {
	Site     *pages.Site
	Registry *registry.Register
	Citizens []Citizen
}

// An Inbox implements [api.Courier].
type Inbox struct {
	config Config
	home   *home.Home
	db     *store.DB
	key    *vault.Key
	pages  *pages.Set
}

// Open opens the inbox.
func Open(ctx context.Context, h *home.Home, config Config) (in *Inbox, err error) {
	in = &Inbox{config: config, home: h}
	if in.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if in.key, err = h.Vault.Key("items"); err != nil {
		return nil, err
	}
	if in.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	h.Every(time.Hour, "forget old items", func(ctx context.Context) error {
		_, err := in.db.Exec(ctx, "DELETE FROM items WHERE created_at <= $1", h.Now().Add(-retention))
		return err
	})
	return in, nil
}

// SendMail implements [api.Courier].
func (in *Inbox) SendMail(ctx context.Context, mail api.Mail) error {
	return in.receive(ctx, mail.ID, Item{Kind: Mail, To: mail.To, Subject: mail.Subject, Text: mail.Text})
}

// SendSMS implements [api.Courier].
func (in *Inbox) SendSMS(ctx context.Context, sms api.SMS) error {
	return in.receive(ctx, sms.ID, Item{Kind: SMS, To: sms.To, Text: sms.Text})
}

// code matches six digits, and a letter followed by eight characters without vowels.
var code = regexp.MustCompile(`\b(?:\d{3}-?\d{3}|[A-Z]-?(?:[B-DF-HJ-NP-TV-XZ2-9][- ]?){7}[B-DF-HJ-NP-TV-XZ2-9])\b`)

func (in *Inbox) receive(ctx context.Context, id string, item Item) error {
	// Letters that were sent earlier get the lower ids.
	if err := in.fetchLetters(ctx); err != nil {
		return err
	}
	item.Time = in.home.Now()
	for _, value := range code.FindAllString(item.Text, -1) {
		item.Codes = append(item.Codes, api.LetterCode{Value: value})
	}
	return in.db.Write(ctx, func(tx *store.Tx) error { return in.add(ctx, tx, cmp.Or(id, rand.Text()), item) })
}

// fetchLetters copies the registry's new letters, which leaves them there for
// the printer. Any process may have sent them.
func (in *Inbox) fetchLetters(ctx context.Context) error {
	for {
		last, err := store.Column[int64](in.db.Row(ctx, "SELECT letter FROM progress"))
		if err != nil {
			return err
		}
		letters, err := in.config.Registry.Letters(ctx, last)
		if err != nil || len(letters) == 0 {
			return err
		}
		err = in.db.Write(ctx, func(tx *store.Tx) error {
			mine, err := tx.Exec(ctx, "UPDATE progress SET letter = $1 WHERE letter = $2", letters[len(letters)-1].Position, last)
			for i := 0; i < len(letters) && mine == 1 && err == nil; i++ {
				err = in.add(ctx, tx, strconv.FormatInt(letters[i].Position, 10), letterItem(letters[i]))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
}

func letterItem(l registry.Letter) Item {
	return Item{
		Kind: Letter, Time: l.Date, To: l.BSN.Digits(), Address: append([]string{l.Name}, l.Address...),
		Language: l.Language, Subject: l.Subject, Text: strings.Join(l.Paragraphs, "\n\n"), Codes: l.Codes,
		PDF: fmt.Sprintf("%s/letters/%d", path, l.Position),
	}
}

func (in *Inbox) add(ctx context.Context, tx *store.Tx, origin string, item Item) (err error) {
	if item.ID, err = store.Column[int64](tx.Row(ctx, "UPDATE progress SET item = item + 1 RETURNING item")); err != nil {
		return err
	}
	if len(item.Codes) > 0 {
		item.Code = item.Codes[0].Value
	}
	content, err := json.Marshal(item)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO items (id, kind, origin, recipient, content, taken, created_at)
		VALUES ($1, $2, $3, $4, $5, FALSE, $6) ON CONFLICT DO NOTHING`,
		item.ID, item.Kind, origin, strings.ToLower(item.To), in.key.Seal(content), item.Time)
	if err == nil {
		_, err = tx.Exec(ctx, "DELETE FROM items WHERE id <= $1", item.ID-capacity)
	}
	return err
}
