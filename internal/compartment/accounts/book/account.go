package book

import (
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

type account struct {
	id               api.AccountID
	username, hash   string
	pip              polymorph.PIP
	pseudonym        api.Subject
	state, before    api.AccountState
	email            string
	language         pages.Language
	alwaysTwoFactors bool
	epoch            int

	created, stateSince, passwordSince, reminded time.Time
	last, earlier                                api.AccountLogin
	warned                                       bool

	means []means // oldest first
}

type means struct {
	id                 string
	kind               api.Means
	active             bool
	label, phone       string
	secret, publicKey  []byte
	added, used, until time.Time
}

// states says, for each state, what a login meets, what inspection shows, and
// what can come next. Any account can be removed.
var states = map[api.AccountState]struct {
	refusal error
	status  api.MeansStatus
	next    []api.AccountState
}{
	api.AccountRequested: {refusal.NotActivated, api.StatusRequested, []api.AccountState{api.AccountActive}},
	api.AccountActive:    {nil, api.StatusActive, []api.AccountState{api.AccountBlocked, api.AccountSuspended, api.AccountExpired, api.AccountDeceased}},
	api.AccountBlocked:   {refusal.Blocked, api.StatusSuspended, []api.AccountState{api.AccountActive, api.AccountSuspended, api.AccountDeceased}},
	api.AccountSuspended: {refusal.Suspended, api.StatusSuspended, []api.AccountState{api.AccountActive, api.AccountDeceased}},
	api.AccountExpired:   {refusal.Ended, api.StatusExpired, []api.AccountState{api.AccountDeceased}},
	api.AccountDeceased:  {refusal.Ended, api.StatusRevoked, []api.AccountState{api.AccountActive, api.AccountBlocked, api.AccountSuspended, api.AccountExpired}},
}

// usable says why the account cannot log in, if it cannot.
func (a *account) usable() error { return states[a.state].refusal }

// withheld reports whether only an officer may let its holder in again.
func (a *account) withheld() bool { return states[a.state].status == api.StatusSuspended }

func (a *account) find(match func(means) bool) *means {
	if i := slices.IndexFunc(a.means, match); i >= 0 {
		return &a.means[i]
	}
	return nil
}

func (a *account) byID(id string) *means { return a.find(func(m means) bool { return m.id == id }) }

func (a *account) active(kind api.Means) *means {
	return a.find(func(m means) bool { return m.kind == kind && m.active })
}

// factors returns the kinds of second factor that can be asked for. A device is
// not among them: it only spares its holder the question.
func (a *account) factors() []api.Means {
	return slices.DeleteFunc([]api.Means{api.MeansSMS, api.MeansTAN, api.MeansApp},
		func(kind api.Means) bool { return a.active(kind) == nil })
}

func (m means) level(now time.Time) assurance.Level {
	if m.kind == api.MeansApp && now.Before(m.until) {
		return assurance.Substantieel
	}
	return assurance.Midden
}

func (b *Book) view(a *account) api.Account {
	status := states[a.state].status
	password := api.AccountMeans{Means: api.MeansPassword, Status: status, Level: assurance.Basis, Added: a.passwordSince}
	if b.config.PasswordLifetime > 0 {
		password.Until = a.passwordSince.Add(b.config.PasswordLifetime)
	}
	view := api.Account{
		ID: a.id, Username: a.username, State: a.state, StateSince: a.stateSince, Created: a.created,
		Language: a.language, Email: a.email, AlwaysTwoFactors: a.alwaysTwoFactors,
		LastLogin: a.last, EarlierLogin: a.earlier, Means: []api.AccountMeans{password},
	}
	for _, m := range a.means {
		shown := api.AccountMeans{
			ID: m.id, Means: m.kind, Status: status, Level: m.level(b.home.Now()),
			Label: m.label, Phone: m.phone, Added: m.added, LastUsed: m.used, Until: m.until,
		}
		if !m.active {
			shown.Status = api.StatusRequested
		}
		if m.kind == api.MeansTAN {
			shown.CodesLeft = m.tansLeft()
		}
		view.Means = append(view.Means, shown)
	}
	return view
}
