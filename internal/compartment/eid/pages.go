package eid

import (
	"bytes"
	"errors"
	"net/http"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/pca/advice"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

// Where a browser begins: with the gateway's ticket, the issuer's, or none.
const (
	LoginPath  = "/eid/login"
	IssuerPath = "/eid/issuer"
	TestPath   = "/eid/test"

	finishPath  = "/eid/finish"
	privacyPath = "/eid/privacy"

	cookieName = "reading"
	cookiePath = "/eid/"
)

var (
	errOtherBrowser = pages.Problem{Status: http.StatusForbidden, Text: "other_browser"}
	errForTheClient = pages.Problem{Status: http.StatusBadRequest, Text: "for_the_client"}

	purposes = map[api.DoorName]terminal.Purpose{
		api.DoorCard: terminal.ForLogin, api.DoorActivateCard: terminal.ForActivation, api.DoorUnblockCard: terminal.ForUnblocking,
	}
	// commands says with which command of the client each reading is done.
	commands = map[terminal.Purpose]string{
		terminal.ForLogin: "login", terminal.ForUnblocking: "login", terminal.ForActivation: "activate", terminal.ForTest: "test",
	}
)

// Routes serves the pages, and the calls of the client.
func (s *Server) Routes(mux *http.ServeMux) {
	for path, sender := range map[string]api.Tickets{LoginPath: s.peers.Gateway, IssuerPath: s.peers.Issuer} {
		mux.Handle("GET "+path, s.pages.Handle(func(v *pages.Visit) error { return s.showTicket(v, sender) }))
		mux.Handle("POST "+path, s.pages.Handle(func(v *pages.Visit) error { return s.giveUp(v, sender) }))
	}
	mux.Handle("GET "+TestPath, s.pages.Handle(s.showTest))
	mux.Handle("GET "+finishPath, s.pages.Handle(s.finish))
	mux.Handle("GET "+privacyPath, s.pages.Handle(func(v *pages.Visit) error { return v.Show("privacy", nil) }))
	mux.Handle("GET "+terminal.LinkPath, s.pages.Handle(func(*pages.Visit) error { return errForTheClient }))
	s.clientRoutes(mux)
}

// A claim is the browser's half of a reading, in a sealed cookie.
type claim struct {
	Link   token.Token `json:"link"`
	Ticket token.Token `json:"ticket,omitempty"`
}

type readPage struct {
	Purpose    terminal.Purpose
	Command    string
	Link       string
	ClientPage string
	Problem    string
}

func ticketOf(v *pages.Visit) token.Token { return token.Token(v.R.URL.Query().Get("ticket")) }

func ticketOver(err error) error {
	if errors.Is(err, api.ErrNotFound) {
		return pages.ErrLoginOver
	}
	return err
}

func (s *Server) showTicket(v *pages.Visit, sender api.Tickets) error {
	demand, err := sender.Demand(v.Context(), ticketOf(v))
	if err != nil {
		return ticketOver(err)
	}
	purpose, ok := purposes[demand.Door]
	if !ok {
		return pages.ErrLoginOver
	}
	v.Leaves = true
	return s.show(v, purpose, ticketOf(v))
}

func (s *Server) showTest(v *pages.Visit) error {
	if !s.tests.Allow(web.Address(v.R)) {
		return pages.ErrBusy
	}
	return s.show(v, terminal.ForTest, "")
}

func (s *Server) show(v *pages.Visit, purpose terminal.Purpose, ticket token.Token) error {
	r, err := s.readingFor(v, purpose, ticket)
	if err != nil {
		return err
	}
	page := readPage{Purpose: purpose, Command: commands[purpose], Link: s.config.URL + terminal.LinkPath + string(r.link)}
	if s.ClientPage != "" {
		page.ClientPage = s.ClientPage + "?reading=" + string(r.link)
	}
	if r.refused != "" {
		if page.Problem, err = advice.For(v.Lang, pca.Refusal{Reason: r.refused}); err != nil {
			return err
		}
	}
	return v.Show("read", page)
}

// readingFor keeps the link the same when the page is loaded again.
func (s *Server) readingFor(v *pages.Visit, purpose terminal.Purpose, ticket token.Token) (reading, error) {
	now := s.home.Now()
	if c, ok := pages.Sealed[claim](v, s.key, cookieName, now); ok && c.Ticket == ticket {
		if r, err := s.openReading(v.Context(), c.Link); !errors.Is(err, errLinkOver) {
			return r, err
		}
	}
	r, err := s.newReading(v.Context(), purpose)
	if err != nil {
		return r, err
	}
	return r, pages.Seal(v, s.key, cookieName, claim{r.link, ticket}, cookiePath, now.Add(s.config.ReadingLife+s.config.ReceiptLife))
}

func (s *Server) giveUp(v *pages.Visit, sender api.Tickets) error {
	ending := api.Cancelled
	if v.Field("back") != "" {
		ending = api.OtherMeans
	}
	return redeem(v, sender, api.Redemption{Ticket: ticketOf(v), Ending: ending})
}

// finish receives the receipt. In the wrong browser it is destroyed, so that it
// cannot be passed on afterwards.
func (s *Server) finish(v *pages.Visit) error {
	link, purpose, proof, err := s.collect(v.Context(), token.Token(v.R.URL.Query().Get("receipt")))
	if errors.Is(err, errLinkOver) {
		return pages.ErrLoginOver
	}
	if err != nil {
		return err
	}
	if purpose == terminal.ForTest {
		return v.ShowOnce("passed", proof.Means)
	}
	c, ok := pages.Sealed[claim](v, s.key, cookieName, s.home.Now())
	if !ok || !bytes.Equal(c.Link.Hash(), link) {
		if err := s.record(v.Context(), purpose, proof.Means, api.VisitorOf(v.R), "other-browser"); err != nil {
			return err
		}
		return errOtherBrowser
	}
	sender := s.peers.Issuer
	if purpose == terminal.ForLogin {
		sender = s.peers.Gateway
	}
	return redeem(v, sender, api.Redemption{Ticket: c.Ticket, Ending: api.Proven, Proof: proof})
}

func redeem(v *pages.Visit, sender api.Tickets, r api.Redemption) error {
	v.DropCookie(cookieName, cookiePath)
	url, err := sender.Redeem(v.Context(), r)
	if err != nil {
		return ticketOver(err)
	}
	return v.Redirect(url)
}
