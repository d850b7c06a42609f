package sandbox

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/sandbox/example"
)

type homePage struct {
	Dir       string
	Manifest  Manifest
	Examples  []*example.Provider
	Places    []place
	Knowledge []knowledge // nil before the first login
}

// A place is another page of the sandbox, with the key of its texts.
type place struct{ Name, Path string }

var places = []place{
	{"card", "/sandbox/card"},
	{"phone", "/sandbox/phone"},
	{"inbox", "/sandbox/inbox"},
	{"apply", "/accounts/apply"},
	{"portal", "/portal/"},
	{"services", "/card"},
	{"office", "/office/"},
	{"messages", "/sandbox/messages"},
	{"providers", "/sandbox/providers"},
}

func (b *Sandbox) openPages(context.Context) (err error) {
	if b.pages, err = b.Site.Load(b.home.Name, files, b.home.Log); err != nil {
		return err
	}
	b.Front.Handle("GET /{$}", b.pages.Handle(b.showHome))
	b.Front.Handle("GET /", b.pages.Handle(func(*pages.Visit) error { return pages.ErrNotFound }))
	return nil
}

func (b *Sandbox) showHome(v *pages.Visit) (err error) {
	page := homePage{Dir: b.Dir, Manifest: b.Manifest, Examples: b.examples, Places: places}
	if proof := b.logins.latest.Load(); proof != nil {
		if page.Knowledge, err = b.whoKnowsWhat(v.Context(), *proof); err != nil {
			return err
		}
	}
	return v.Show("home", page)
}
