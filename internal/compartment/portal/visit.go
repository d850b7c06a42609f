package portal

import (
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

// A visit is a request by someone who has logged in.
type visit struct {
	*Portal
	*pages.Visit
	*session
}

// private serves a page that takes a session.
func (p *Portal) private(handle func(*visit) error) pages.Handler {
	return func(v *pages.Visit) error {
		s, err := p.session(v)
		if err != nil {
			return err
		}
		if s == nil {
			return v.Redirect(notice("log-in-first").on(Path))
		}
		return handle(&visit{p, v, s})
	}
}

// A frame is what every page has around its own content.
type frame struct {
	Notice notice
	Until  string // the time of day at which the session ends, if there is one
}

func frameOf(v *pages.Visit, s *session) frame {
	f := frame{Notice: noticeIn(v.R.URL.Query())}
	if s != nil {
		// Its forms lead on to the gateway and to accounts, which may be other hosts.
		f.Until, v.Leaves = s.expires.In(pages.Netherlands()).Format("15:04"), true
	}
	return f
}

func (v *visit) frame() frame { return frameOf(v.Visit, v.session) }

// account returns nil for someone who has none, such as a holder of just a card.
func (v *visit) account() (*api.Account, error) {
	return ifAny(v.peers.Accounts.Overview(v.Context(), v.at(api.AccountsParty)))
}

func ifAny[T any](found T, err error) (*T, error) {
	if errors.Is(err, api.ErrNotFound) {
		return nil, nil
	}
	return &found, err
}

func (p *Portal) showHome(v *pages.Visit) error {
	s, err := p.session(v)
	if err != nil {
		return err
	}
	if s == nil {
		return v.Show("welcome", frameOf(v, nil))
	}
	return (&visit{p, v, s}).showOverview()
}

func (v *visit) showOverview() (err error) {
	page := struct {
		frame
		*session
		Account *api.Account
		Events  []api.Notice
	}{frame: v.frame(), session: v.session}
	if page.Account, err = v.account(); err != nil {
		return err
	}
	if page.Events, err = v.peers.Inspection.Notices(v.Context(), v.at(api.InspectionParty)); err != nil {
		return err
	}
	return v.Show("overview", page)
}

// publish serves a page that anyone may read.
func (p *Portal) publish(page string) pages.Handler {
	return func(v *pages.Visit) error {
		s, err := p.session(v)
		if err != nil {
			return err
		}
		register, err := privacy.Register(v.Lang, p.config.Periods)
		if err != nil {
			return err
		}
		return v.Show(page, struct {
			frame
			Controller, Contact       string
			Register                  []privacy.Part
			IdleMinutes, LimitMinutes int
		}{
			frameOf(v, s), p.config.Controller, p.config.Contact, register,
			int(p.config.Idle / time.Minute), int(p.config.Limit / time.Minute),
		})
	}
}
