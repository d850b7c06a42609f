package schooldesk

import (
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// A conceptChange adds a chain or a sector, or changes one.
type conceptChange struct {
	Concept api.EckConcept `json:"concept"`
}

func (conceptChange) Kind() foureyes.Kind { return "set-concept" }
func (p conceptChange) Records() []string { return []string{"concept:" + p.Concept.ID} }

func (p conceptChange) Facts() []foureyes.Fact {
	c := p.Concept
	return []foureyes.Fact{
		foureyes.Names("concept", "concept", c.Kind), foureyes.Says("name", c.Name), foureyes.Says("uuid", c.ID),
		foureyes.Says("about", c.Description), foureyes.Whether("withdrawn", c.Withdrawn),
	}
}

func (p conceptChange) Form() (string, url.Values) {
	c := p.Concept
	return "/schools/concepts", url.Values{
		"concept": {string(c.Kind)}, "name": {c.Name}, "uuid": {c.ID}, "about": {c.Description}, "withdrawn": {answer(c.Withdrawn)},
	}
}

// Concepts shows the chains and sectors, and the form for a new one or for the one that the URL names.
func (d Desk) Concepts(v *console.Visit) error {
	var all []api.EckConcept
	for _, kind := range []api.EckConceptKind{api.EckChain, api.EckSector} {
		concepts, err := d.service.Concepts(v.Context(), kind)
		if err != nil {
			return err
		}
		all = append(all, concepts...)
	}
	for _, c := range all {
		if c.ID == v.R.URL.Query().Get("edit") {
			_, values := conceptChange{c}.Form()
			v.Fill(values)
		}
	}
	return v.ShowProposal("concepts", all)
}

// SetConcept proposes to add or change a chain or a sector.
func (d Desk) SetConcept(v *console.Visit) (err error) {
	c := api.EckConcept{Withdrawn: v.Field("withdrawn") == "yes"}
	if c.Kind, err = console.OneOf(v, "concept", api.EckChain, api.EckSector); err != nil {
		return err
	}
	if c.ID, err = conceptID(v.Field("uuid")); err != nil {
		return err
	}
	if c.Name, err = v.Text("name"); err != nil {
		return err
	}
	if c.Description, err = v.Text("about"); err != nil {
		return err
	}
	return v.Propose(conceptChange{c})
}

// conceptID gives an id its one spelling, so that a frozen concept cannot be reached by another.
func conceptID(typed string) (string, error) {
	id, err := uuid.New(), error(nil)
	if typed = strings.TrimSpace(typed); typed != "" {
		if id, err = uuid.Parse(strings.TrimPrefix(typed, eck.Vocabulary)); err != nil {
			return "", refusal.BadUUID
		}
	}
	return eck.Vocabulary + id.String(), nil
}
