// Package console is what every page of the office shares: logging in, the
// check of a route's right, the menu, and forms that come back with what is
// wrong and what was typed.
//
// A desk's handlers take a [Visit], which exists only for a member who holds
// the route's right at that moment. A template finds a [Frame] in .Data, and
// the handler's own data in .Data.Page.
package console

import (
	"crypto/x509"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// Root is the path under which the office lives.
const Root = "/office"

const (
	maxForm   = 64 << 10
	maxUpload = 4 << 20
)

// A Handler answers a member's visit.
type Handler func(*Visit) error

// A Route is a page or a form, with the right that it takes.
type Route struct {
	Method, Path string // the path is below [Root]
	Right        access.Right
	Handler      Handler
	Menu         string // the key of its entry in the menu, if it has one
	Upload       bool
}

// A Console serves routes to the staff.
type Console struct {
	Pages    *pages.Set
	Roster   *roster.Roster
	Queue    *foureyes.Queue
	Audit    api.Audit
	Now      func() time.Time
	Timeouts roster.Timeouts
	Routes   []Route
}

// A Wallet returns the certificates whose keys the sender of a request has.
type Wallet func(*http.Request) []*x509.Certificate

// Mount serves the routes, and the login page before them.
func (c *Console) Mount(mux *http.ServeMux, wallet Wallet) {
	d := door{c, wallet}
	mux.Handle("GET "+loginPath, c.Pages.Handle(d.showLogin))
	mux.Handle("POST "+loginPath, c.Pages.Handle(d.logIn))
	for _, route := range c.Routes {
		limit := int64(maxForm)
		if route.Upload {
			limit = maxUpload
		}
		mux.Handle(route.Method+" "+Root+route.Path, c.Pages.HandleUpload(limit, d.guard(route)))
	}
}

func (d door) guard(route Route) pages.Handler {
	return func(page *pages.Visit) error {
		member, err := d.resume(page)
		if errors.Is(err, roster.ErrNoSession) {
			return d.sendToLogin(page)
		} else if err != nil {
			return err
		}
		v := &Visit{Visit: page, Member: member, console: d.Console}
		if !v.May(route.Right) {
			return v.refused(api.KindIncident, "lacks the right "+string(route.Right), pages.ErrForbidden)
		}
		err = route.Handler(v)
		if errors.Is(err, api.ErrNotFound) || errors.Is(err, refusal.NoMember) {
			return pages.ErrNotFound
		}
		return err
	}
}

// Or returns the handler of a form: if action is refused, page is shown again
// with the reason and with what was typed.
func (action Handler) Or(page Handler) Handler {
	return func(v *Visit) error {
		err := action(v)
		if err == nil {
			return nil
		}
		kind, logged := api.KindUserAction, ""
		if reason, ok := errors.AsType[refusal.Reason](err); ok {
			v.problem, logged = &Problem{Text: reason.In(v.Lang)}, string(reason)
			if oversteps[reason] {
				kind = api.KindIncident
			}
		} else if refused, ok := errors.AsType[api.Error](err); ok {
			v.problem, logged = &Problem{Detail: err.Error()}, string(refused)
		} else {
			return err
		}
		if err := v.refused(kind, logged, nil); err != nil {
			return err
		}
		return page(v)
	}
}

// oversteps are the refusals that no page leads to, and so are incidents.
var oversteps = map[refusal.Reason]bool{refusal.OwnRequest: true, refusal.AboutYourself: true, refusal.NotAuthor: true, refusal.NoRight: true}

// refused records that the visit was refused, and returns then.
func (v *Visit) refused(kind api.EventKind, reason string, then error) error {
	action := api.ActionRead
	if v.R.Method == http.MethodPost {
		action = api.ActionUpdate
	}
	_, route, _ := strings.Cut(v.R.Pattern, " ")
	if err := v.Record(api.AuditEvent{Kind: kind, Action: action, Object: route, Outcome: api.Failure, Reason: reason}); err != nil {
		return err
	}
	return then
}
