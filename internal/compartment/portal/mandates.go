package portal

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

func (v *visit) mandates() ([]api.Mandate, error) {
	return v.peers.Mandates.Mandates(v.Context(), v.at(api.MandatesParty))
}

func (v *visit) showMandates() error {
	mandates, err := v.mandates()
	if err != nil {
		return err
	}
	page := struct {
		frame
		Given, Accepted []api.Mandate
		Code            string // of this session's offer, while it is good
		CodeExpires     time.Time
	}{frame: v.frame()}
	for _, m := range mandates {
		if m.ID == v.Offer.ID && m.State == api.MandateOffered {
			page.Code, page.CodeExpires = string(v.Offer.Code), v.Offer.Expires
		}
		if m.Role == api.RoleRepresented {
			page.Given = append(page.Given, m)
		} else {
			page.Accepted = append(page.Accepted, m)
		}
	}
	return v.Show("mandates", page)
}

func (v *visit) orderWithdrawal() error {
	mandates, err := v.mandates()
	if err != nil {
		return err
	}
	id, back := api.MandateID(v.Field("withdraw")), v.origin(mandatesPath)
	if !slices.ContainsFunc(mandates, func(m api.Mandate) bool { return m.ID == id && m.State.Open() }) {
		return v.turnBack(api.ErrNotFound, back)
	}
	return v.confirm(errand{Back: back, Withdraw: &api.MandateChoice{ID: id}})
}

// A grantForm has its fields as they were typed.
type grantForm struct {
	frame
	Services []api.MandateService

	Service     api.MandateServiceID
	Label       api.MandateLabel
	First, Last string
}

func dayOf(t time.Time) string { return t.In(pages.Netherlands()).Format(time.DateOnly) }

func (v *visit) grantForm() (f grantForm, err error) {
	now := v.home.Now()
	f = grantForm{frame: v.frame(), First: dayOf(now), Last: dayOf(now.AddDate(0, 3, 0))}
	f.Services, err = v.peers.Services.MandateServices(v.Context())
	return f, err
}

func (v *visit) showGrant() error {
	f, err := v.grantForm()
	if err != nil {
		return err
	}
	return v.Show("grant", f)
}

// parseDay takes what a date field sends, or what people type where it is plain text.
func parseDay(typed string) (midnight time.Time, ok bool) {
	typed = strings.NewReplacer("/", "-", ".", "-").Replace(strings.TrimSpace(typed))
	for _, layout := range []string{time.DateOnly, "2-1-2006"} {
		if midnight, err := time.ParseInLocation(layout, typed, pages.Netherlands()); err == nil {
			return midnight, true
		}
	}
	return time.Time{}, false
}

func (f grantForm) read() (g api.MandateGrant, problem notice) {
	i := slices.IndexFunc(f.Services, func(s api.MandateService) bool { return s.ID == f.Service })
	first, hasFirst := parseDay(f.First)
	last, hasLast := parseDay(f.Last)
	switch {
	case i < 0:
		return g, "bad-service"
	case !hasFirst || !hasLast:
		return g, "bad-date"
	}
	return api.MandateGrant{Service: f.Services[i], Label: f.Label, MandatePeriod: api.MandatePeriod{From: first, Before: last.AddDate(0, 0, 1)}}, ""
}

// word returns a field without the spare space that would swell a cookie.
func (v *visit) word(field string) string { return strings.Join(strings.Fields(v.Field(field)), " ") }

func (v *visit) orderGrant() error {
	f, err := v.grantForm()
	if err != nil {
		return err
	}
	f.Service, f.Label, f.First, f.Last = api.MandateServiceID(v.Field("service")), api.MandateLabel(v.word("label")), v.Field("first"), v.Field("last")
	var grant api.MandateGrant
	if grant, f.Notice = f.read(); f.Notice == "" {
		vetted := grant
		vetted.Subject = v.at(api.MandatesParty)
		if err = v.peers.Mandates.VetGrant(v.Context(), vetted); err == nil {
			return v.confirm(errand{Back: mandatesPath, Grant: &grant})
		}
		if f.Notice = refusalOf(err); f.Notice == "" {
			return err
		}
	}
	return v.ShowStatus(http.StatusUnprocessableEntity, "grant", f)
}

// An acceptanceForm first asks for the code, and then shows what it is for.
type acceptanceForm struct {
	frame
	Code    string
	Label   api.MandateLabel
	Mandate *api.Mandate
}

func (v *visit) showAcceptance() error { return v.Show("accept", acceptanceForm{frame: v.frame()}) }

func (v *visit) orderAcceptance() error {
	const maxCode = 64
	f := acceptanceForm{frame: v.frame(), Code: v.word("code"), Label: api.MandateLabel(v.word("label"))}
	acceptance := api.MandateAcceptance{Subject: v.at(api.MandatesParty), Code: api.MandateCode(f.Code[:min(len(f.Code), maxCode)]), Label: f.Label}
	mandate, err := v.peers.Mandates.VetAcceptance(v.Context(), acceptance)
	switch f.Notice = refusalOf(err); {
	case f.Notice != "":
		return v.ShowStatus(http.StatusUnprocessableEntity, "accept", f)
	case err != nil:
		return err
	case v.Field("agree") == "":
		f.Mandate = &mandate
		return v.ShowOnce("accept", f)
	}
	acceptance.Subject = nil
	return v.confirm(errand{Back: mandatesPath, Accept: &acceptance})
}
