package gateway

import (
	"net/http"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

// choicePage is the one page of a login that names the provider.
type choicePage struct {
	Action   string
	Provider string
	Shares   api.Identifier
	Level    assurance.Level
	Doors    []Door
	Problem  string // the key of a text, if the last means was refused
}

func (g *Gateway) showChoice(v *pages.Visit) error {
	l, err := g.resume(v)
	if err != nil {
		return err
	}
	return g.offer(v, l, http.StatusOK, "")
}

func (g *Gateway) offer(v *pages.Visit, l login, status int, problem string) error {
	v.Leaves = true
	return v.ShowStatus(status, "choice", choicePage{l.path(), l.provider.Name, l.provider.Identifier, l.levels.min, g.doors(l), problem})
}

func (g *Gateway) choose(v *pages.Visit) error {
	l, err := g.resume(v)
	if err != nil {
		return err
	}
	switch {
	case v.Field("cancel") != "":
		return g.fail(v, l, api.Cancelled)
	case v.Field("no-means") != "":
		return g.fail(v, l, api.LevelTooLow)
	}
	door, ok := findDoor(g.doors(l), api.DoorName(v.Field("door")))
	if !ok {
		return pages.ErrBadForm
	}
	url, err := g.issueTicket(v.Context(), l, door)
	if err != nil {
		return err
	}
	return v.Redirect(url)
}

// comeBack receives the browser from a means.
func (g *Gateway) comeBack(v *pages.Visit) error {
	l, err := g.resume(v)
	if err != nil {
		return err
	}
	r, err := g.collect(v.Context(), l, token.Token(v.R.URL.Query().Get("code")))
	switch {
	case err != nil:
		return err
	case r.Ending == api.Proven:
		return g.finish(v, l, r.Proof)
	case r.Ending == api.OtherMeans:
		return v.Redirect(g.config.URL + l.path())
	}
	return g.fail(v, l, r.Ending)
}
