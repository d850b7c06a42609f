package gateway

import (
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
	Portal   bool // which can fetch more than it is given
	Level    assurance.Level
	Doors    []Door
	Problem  string   // the key of a text, if the last means was refused
	Joined   []string // the providers in the session, if the citizen can go on with that
	Outcomes []string // in a sandbox
}

// showChoice is where single sign-on happens: with a session, there is nothing to choose.
func (g *Gateway) showChoice(v *pages.Visit) error {
	l, err := g.resume(v)
	if err != nil {
		return err
	}
	s, err := g.sessionFor(v, l)
	switch {
	case err != nil:
		return err
	case s != nil && !l.wishes.Confirm && (!l.provider.SSOConfirm || s.has(l.provider.id, l.protocol)):
		return g.reuse(v, l, s)
	case l.wishes.Passive:
		return g.fail(v, l, needsPage)
	}
	page := g.choices(l)
	if s != nil {
		members, err := g.members(v.Context(), s)
		if err != nil {
			return err
		}
		page.Joined = namesOf(members)
	}
	v.Leaves = true
	return v.Show("choice", page)
}

// sessionFor returns the browser's session if it can answer a login.
func (g *Gateway) sessionFor(v *pages.Visit, l login) (*session, error) {
	s, err := g.session(v, l.provider.SSODomain)
	if err != nil || !s.admits(l, api.VisitorOf(v.R).Address, g.home.Now(), g.config.SSO) {
		return nil, err
	}
	return s, nil
}

// goOn answers from the session after a page, during which that may have run out.
func (g *Gateway) goOn(v *pages.Visit, l login) error {
	s, err := g.sessionFor(v, l)
	if err != nil {
		return err
	}
	if s == nil {
		return v.Redirect(g.config.URL + l.path())
	}
	return g.reuse(v, l, s)
}

func (g *Gateway) reuse(v *pages.Visit, l login, s *session) error {
	proof, err := s.proof()
	if err != nil {
		return err
	}
	l.reused = s
	return g.finish(v, l, proof)
}

func (g *Gateway) choices(l login) choicePage {
	page := choicePage{Action: l.path(), Provider: l.provider.Name, Shares: l.provider.Identifier, Level: l.levels.min, Doors: g.doors(l)}
	page.Portal = len(l.provider.Also) > 0
	if g.config.Sandbox != nil {
		page.Outcomes = g.config.Sandbox.Outcomes()
	}
	return page
}

// offer shows the choices again, after a problem.
func (g *Gateway) offer(v *pages.Visit, l login, status int, problem string) error {
	if l.wishes.Passive {
		return g.fail(v, l, needsPage)
	}
	page := g.choices(l)
	page.Problem, v.Leaves = problem, true
	return v.ShowStatus(status, "choice", page)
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
	case v.Field("go-on") != "":
		return g.goOn(v, l)
	case v.Field("outcome") != "" && g.config.Sandbox != nil:
		script, err := g.config.Sandbox.Play(v.Context(), v.Field("outcome"), l.levels.min)
		if err != nil {
			return err
		}
		return g.play(v, l, script)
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
