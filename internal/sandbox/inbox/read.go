package inbox

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Another process may deliver, so one who waits has to look.
const lookInterval = 20 * time.Millisecond

// A Filter selects items. Its zero value selects all.
type Filter struct {
	Kind Kind
	// To is a BSN, an e-mail address or a phone number. The username or BSN of a
	// test citizen selects their letters, and their usual address and number.
	To    string
	After int64 // only items with a higher id
}

const matching = "($1 = '' OR kind = $1) AND ($2 = '' OR recipient IN ($2, $3, $4)) AND id > $5 AND created_at > $6"

// arguments are those of matching.
func (in *Inbox) arguments(f Filter) []any {
	to := strings.ToLower(strings.TrimSpace(f.To))
	if digits, spaced := strings.CutPrefix(f.To, " "); spaced && strings.Trim(digits, "0123456789") == "" && len(digits) > 9 {
		to = "+" + digits // in a query, a bare plus reads as a space
	}
	email, phone := to, to
	if i := slices.IndexFunc(in.config.Citizens, func(c Citizen) bool { return c.Username == to || c.BSN == to }); i >= 0 {
		c := in.config.Citizens[i]
		to, email, phone = c.BSN, c.Email, c.Phone
	}
	return []any{f.Kind, to, email, phone, f.After, in.home.Now().Add(-retention)}
}

// List returns what has arrived, newest first.
func (in *Inbox) List(ctx context.Context, f Filter, limit int) ([]Item, error) {
	if err := in.fetchLetters(ctx); err != nil {
		return nil, err
	}
	return store.All(ctx, in.db, in.scan,
		"SELECT content FROM items WHERE "+matching+" ORDER BY id DESC LIMIT $7", append(in.arguments(f), limit)...)
}

// Take returns the newest item that was not taken before, and waits for one
// until ctx ends. Older items that match count as taken too, so a second call
// waits for the next code. They all stay in the list.
func (in *Inbox) Take(ctx context.Context, f Filter) (Item, error) {
	look := time.NewTicker(lookInterval)
	defer look.Stop()
	for {
		// A look is never cut short: an item that it took would be lost.
		items, err := in.take(context.WithoutCancel(ctx), f)
		if err != nil {
			return Item{}, err
		}
		if len(items) > 0 {
			return slices.MaxFunc(items, func(a, b Item) int { return int(a.ID - b.ID) }), nil
		}
		select {
		case <-ctx.Done():
			return Item{}, fmt.Errorf("nothing new has arrived: %w", ctx.Err())
		case <-look.C:
		}
	}
}

func (in *Inbox) take(ctx context.Context, f Filter) (items []Item, err error) {
	if err := in.fetchLetters(ctx); err != nil {
		return nil, err
	}
	err = in.db.Write(ctx, func(tx *store.Tx) error {
		items, err = store.All(ctx, tx, in.scan,
			"UPDATE items SET taken = TRUE WHERE NOT taken AND "+matching+" RETURNING content", in.arguments(f)...)
		return err
	})
	return items, err
}

func (in *Inbox) scan(row store.Row) (item Item, err error) {
	content, err := store.Column[[]byte](row)
	if err == nil {
		content, err = in.key.Open(content)
	}
	if err == nil {
		err = json.Unmarshal(content, &item)
	}
	return item, err
}
