package portal

import (
	"encoding/json"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

// A dossier is the file that a citizen downloads.
type dossier struct {
	Made     time.Time          `json:"made"`
	Person   *api.RegistryEntry `json:"person"`
	Account  *api.Account       `json:"account"`
	Cards    []api.Card         `json:"cards"`
	Means    []api.MeansRecord  `json:"means"`
	Events   []api.Notice       `json:"remarkable_events"`
	Mandates []api.Mandate      `json:"mandates"`
	History  []api.Use          `json:"history"`
}

// download gives the whole file or an error, never a part that passes for all.
func (v *visit) download() error {
	if !v.costly.Allow(web.Address(v.R)) {
		return pages.ErrBusy
	}
	d, err := v.gather()
	if err != nil {
		return err
	}
	body, err := json.MarshalIndent(d, "", "  ")
	if err != nil {
		return err
	}
	// It names no one: accounts has recorded whose account was read.
	if err := v.peers.Audit.Record(v.Context(), api.AuditEvent{
		Kind: api.KindUserAction, Application: v.home.Name, Action: api.ActionRead, Object: "download",
		Export: api.Export{What: "a citizen's data", Recipient: "that citizen"}, Outcome: api.Success,
	}); err != nil {
		return err
	}
	v.W.Header().Set("Content-Type", "application/json")
	v.W.Header().Set("Content-Disposition", `attachment; filename="sluier-`+d.Made.In(pages.Netherlands()).Format(time.DateOnly)+`.json"`)
	_, _ = v.W.Write(append(body, '\n')) // fails only if the browser has gone
	return nil
}

func (v *visit) gather() (d dossier, err error) {
	ctx := v.Context()
	d.Made = v.home.Now().UTC().Truncate(time.Second)
	if d.Person, err = ifAny(v.peers.Registry.OwnEntry(ctx, v.at(api.RegistryParty))); err != nil {
		return d, err
	}
	if d.Cards, err = v.peers.Cards.OwnCards(ctx, v.at(api.IssuerParty)); err != nil {
		return d, err
	}
	if d.Means, err = v.peers.Inspection.Means(ctx, v.at(api.InspectionParty)); err != nil {
		return d, err
	}
	if d.Events, err = v.peers.Inspection.Notices(ctx, v.at(api.InspectionParty)); err != nil {
		return d, err
	}
	if d.Mandates, err = v.mandates(); err != nil {
		return d, err
	}
	for more := true; more; {
		uses, err := v.peers.History.List(ctx, api.HistoryQuery{Subject: v.at(api.HistoryParty), Skip: len(d.History), Limit: historyPage})
		if err != nil {
			return d, err
		}
		d.History, more = append(d.History, uses...), len(uses) == historyPage
	}
	d.Account, err = ifAny(v.peers.Accounts.Export(ctx, v.at(api.AccountsParty)))
	return d, err
}
