package portal

import (
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// changePages says where each change is asked for. Closing has a way of its own.
var changePages = map[api.Change]string{
	api.ChangePassword: meansPath, api.ChangePhone: meansPath, api.ChangeTANList: meansPath, api.ChangeRemoveMeans: meansPath,
	api.ChangeEmail: accountPath, api.ChangeRemoveEmail: accountPath, api.ChangeTwoFactorsOn: accountPath, api.ChangeTwoFactorsOff: accountPath,
}

func (v *visit) showAccount() error {
	account, err := v.account()
	if err != nil {
		return err
	}
	return v.Show("account", struct {
		frame
		Account *api.Account
	}{v.frame(), account})
}

func (v *visit) startChange() error {
	change := api.Change(v.Field("change"))
	if changePages[change] == "" {
		return pages.ErrBadForm
	}
	return v.sendToAccounts(change, changePages[change])
}

func (v *visit) sendToAccounts(change api.Change, back string) error {
	url, err := v.peers.Accounts.StartChange(v.Context(), api.ChangeRequest{
		Subject: v.at(api.AccountsParty), Change: change, MeansID: v.Field("means"), Return: v.config.URL + back,
	})
	if err != nil {
		return v.turnBack(err, back)
	}
	return v.Redirect(url)
}

// turnBack shows a refusal on a page, and returns any other error.
func (v *visit) turnBack(err error, page string) error {
	if refusal := refusalOf(err); refusal != "" {
		return v.Redirect(refusal.on(page))
	}
	return err
}

func (v *visit) setLanguage() error {
	err := v.peers.Accounts.SetLanguage(v.Context(), api.LanguageChoice{Subject: v.at(api.AccountsParty), Language: pages.Language(v.Field("language"))})
	switch {
	case errors.Is(err, api.ErrInvalid):
		return pages.ErrBadForm
	case err != nil:
		return v.turnBack(err, accountPath)
	}
	return v.Redirect(notice("language").on(accountPath))
}

// looseEnds are what would go on logging in for someone who believes that they have left.
type looseEnds struct {
	Cards    []card
	Mandates []api.Mandate
}

// None reports whether the account can be closed.
func (l looseEnds) None() bool { return len(l.Cards)+len(l.Mandates) == 0 }

func (v *visit) looseEnds() (l looseEnds, err error) {
	if l.Cards, err = v.cards(); err != nil {
		return l, err
	}
	// A suspended licence counts, since it comes back without its holder.
	l.Cards = slices.DeleteFunc(l.Cards, func(c card) bool { return c.Status != api.Active || c.Steps == nil })
	l.Mandates, err = v.mandates()
	l.Mandates = slices.DeleteFunc(l.Mandates, func(m api.Mandate) bool { return m.Role != api.RoleRepresented || !m.State.Open() })
	return l, err
}

func (v *visit) showClose() error {
	account, err := v.account()
	switch {
	case err != nil:
		return err
	case account == nil && api.Change(v.R.URL.Query().Get("changed")) == api.ChangeClose:
		return v.endSession(v.Visit, "closed")
	case account == nil:
		return v.Redirect(accountPath)
	}
	ends, err := v.looseEnds()
	if err != nil {
		return err
	}
	return v.Show("close", struct {
		frame
		looseEnds
	}{v.frame(), ends})
}

func (v *visit) startClose() error {
	ends, err := v.looseEnds()
	if err != nil {
		return err
	}
	if !ends.None() {
		return v.Redirect(closePath)
	}
	return v.sendToAccounts(api.ChangeClose, closePath)
}
