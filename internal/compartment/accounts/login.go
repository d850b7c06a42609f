package accounts

import (
	"crypto/rand"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const maxTypedUsername = 256

type loginPage struct {
	Username string
	Problem  refusal
}

const errIncomplete refusal = "incomplete"

// ticket returns the live ticket that the browser came with.
func (s *Service) ticket(v *pages.Visit) (token.Token, error) {
	v.Leaves = true
	ticket := token.Token(v.R.URL.Query().Get("ticket"))
	_, err := s.peers.Gateway.Demand(v.Context(), ticket)
	if errors.Is(err, api.ErrNotFound) {
		return "", pages.ErrLoginOver
	}
	return ticket, err
}

func (s *Service) showLogin(v *pages.Visit) error {
	if _, err := s.ticket(v); err != nil {
		return err
	}
	return v.Show("login", loginPage{})
}

func (s *Service) submitLogin(v *pages.Visit) error {
	ticket, err := s.ticket(v)
	if err != nil {
		return err
	}
	username, password := v.Field("username"), api.Password(v.Field("password"))
	switch {
	case v.Field("back") != "":
		return s.redeem(v, api.Redemption{Ticket: ticket, Ending: api.OtherMeans})
	case v.Field("cancel") != "":
		return s.redeem(v, api.Redemption{Ticket: ticket, Ending: api.Cancelled})
	case len(username) > maxTypedUsername || len(password) > maxPassword:
		return pages.ErrBadForm
	case username == "" || password == "":
		return v.Show("login", loginPage{username, errIncomplete})
	}

	pip, err := s.checkPassword(v.Context(), username, password, api.VisitorOf(v.R))
	var refused refusal
	switch {
	case errors.Is(err, errBusy):
		return pages.ErrBusy
	case errors.As(err, &refused):
		return v.Show("login", loginPage{username, refused})
	case err != nil:
		return err
	}
	if pip, err = pip.Randomize(rand.Reader); err != nil {
		return err
	}
	return s.redeem(v, api.Redemption{
		Ticket: ticket, Ending: api.Proven, Proof: api.Proof{PIP: pip, Level: assurance.Basis, Means: api.MeansPassword},
	})
}

func (s *Service) redeem(v *pages.Visit, r api.Redemption) error {
	url, err := s.peers.Gateway.Redeem(v.Context(), r)
	if errors.Is(err, api.ErrNotFound) {
		return pages.ErrLoginOver
	}
	if err != nil {
		return err
	}
	return v.Redirect(url)
}
