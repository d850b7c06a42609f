package site

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"

	"github.com/sluier-eid/sluier/internal/api"
)

const maxReturn = 512

// A change is what the portal sent a citizen here for. Its link gives no right:
// that takes the account's own means.
type change struct {
	ID       string
	Account  api.AccountID
	Username string
	HasApp   bool
	Change   api.Change
	MeansID  string
	Return   string
}

// StartChange is that of [api.SelfService].
func (s *Site) StartChange(ctx context.Context, r api.ChangeRequest) (string, error) {
	back, err := url.Parse(r.Return)
	if err != nil || back.Scheme != "https" && back.Scheme != "http" || len(r.Return) > maxReturn {
		return "", fmt.Errorf("%w: the return address must be a whole URL of at most %d bytes", api.ErrInvalid, maxReturn)
	}
	if tasks[r.Change] == "" {
		return "", fmt.Errorf("%w: unknown change %.20q", api.ErrInvalid, r.Change)
	}
	a, err := s.book.Overview(ctx, r.Subject)
	if err != nil {
		return "", err
	}
	if a.State != api.AccountActive {
		return "", fmt.Errorf("%w: the account is %s", api.ErrNotAllowed, a.State)
	}
	c := change{ID: rand.Text(), Account: a.ID, Username: a.Username, Change: r.Change, Return: r.Return}
	for _, m := range a.Means {
		c.HasApp = c.HasApp || m.Means == api.MeansApp && m.Status == api.StatusActive
		if m.ID == r.MeansID {
			c.MeansID = m.ID
		}
	}
	if r.Change == api.ChangeRemoveMeans && c.MeansID == "" {
		return "", fmt.Errorf("this means %w", api.ErrNotFound)
	}
	return link(s, changePath, c)
}

func beginChange(j *journey) error {
	c, err := carried[change](j)
	if err != nil {
		return err
	}
	j.Leaves, j.change, j.id, j.first = true, &c, c.ID, stepReconfirm
	ended, err := j.book.ChangeEnded(j.Context(), c.ID)
	if ended {
		return errLinkOver
	}
	return err
}

// changed ends a change that was made, by way of a last page if there is
// something to say.
func (j *journey) changed(o outcome, err error) error {
	if err == nil {
		err = j.book.EndChange(j.Context(), j.change.ID)
	}
	if err != nil {
		return err
	}
	back, err := url.Parse(j.change.Return)
	if err != nil {
		return err
	}
	query := back.Query()
	query.Set("changed", string(j.change.Change))
	back.RawQuery = query.Encode()
	if o.Next, o.NextText = back.String(), "common.continue"; o.Text != "" {
		return j.conclude(o)
	}
	j.end()
	return j.Redirect(o.Next)
}
