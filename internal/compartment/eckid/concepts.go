package eckid

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

var standardConcepts = []api.EckConcept{
	{Kind: api.EckChain, ID: eck.ChainECK, Name: "ECK", Description: "Educatieve contentketen"},
	{Kind: api.EckSector, ID: eck.SectorPO, Name: "PO", Description: "Primair onderwijs"},
	{Kind: api.EckSector, ID: eck.SectorVO, Name: "VO", Description: "Voortgezet onderwijs"},
	{Kind: api.EckSector, ID: eck.SectorMBO, Name: "MBO", Description: "Middelbaar beroepsonderwijs"},
}

func (s *Service) addStandardConcepts(ctx context.Context, tx *store.Tx) error {
	for _, c := range standardConcepts {
		if err := s.putConcept(ctx, tx, c); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) putConcept(ctx context.Context, tx *store.Tx, c api.EckConcept) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO concepts (kind, id, name, description, withdrawn, edited) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (kind, id) DO UPDATE SET name = $3, description = $4, withdrawn = $5, edited = $6`,
		c.Kind, c.ID, c.Name, c.Description, c.Withdrawn, s.home.Now())
	return err
}

// Concepts implements [api.EckID].
func (s *Service) Concepts(ctx context.Context, kind api.EckConceptKind) ([]api.EckConcept, error) {
	return store.All(ctx, s.db, func(row store.Row) (c api.EckConcept, err error) {
		err = row.Scan(&c.Kind, &c.ID, &c.Name, &c.Description, &c.Withdrawn, &c.LastEdited)
		return c, err
	}, `SELECT kind, id, name, description, withdrawn, edited FROM concepts WHERE kind = $1 ORDER BY name, id`, kind)
}

// SetConcept implements [api.EckID].
func (s *Service) SetConcept(ctx context.Context, change api.EckConceptChange) error {
	c := change.Concept
	id, err := uuid.Parse(strings.TrimPrefix(strings.TrimSpace(c.ID), eck.Vocabulary))
	switch {
	case err != nil:
		return fmt.Errorf("%w: an id is a UUID, with or without %s before it", api.ErrInvalid, eck.Vocabulary)
	case c.Kind != api.EckChain && c.Kind != api.EckSector:
		return fmt.Errorf("%w: the kind is chain or sector", api.ErrInvalid)
	}
	c.ID, c.Name, c.Description = eck.Vocabulary+id.String(), oneLine(c.Name), oneLine(c.Description)
	if err := checkName(c.Name); err != nil {
		return err
	}
	if len(c.Description) > maxDescription {
		return fmt.Errorf("%w: a description has up to %d characters", api.ErrInvalid, maxDescription)
	}
	return s.change(ctx, deskEvent(change.Actor, string(c.Kind)+":"+id.String(), "name, description, withdrawn"), func(tx *store.Tx) error {
		if err := s.putConcept(ctx, tx, c); err != nil {
			return err
		}
		var offered int
		err := tx.Row(ctx, `SELECT COUNT(*) FROM concepts WHERE kind = $1 AND NOT withdrawn`, c.Kind).Scan(&offered)
		if err == nil && offered == 0 { // the schema demands one
			return fmt.Errorf("%w: this is the last %s; add another first", api.ErrInvalid, c.Kind)
		}
		return err
	})
}

func offer(kind api.EckConceptKind) func(*Service, context.Context, *call) (*eck.Response, error) {
	return func(s *Service, ctx context.Context, _ *call) (*eck.Response, error) {
		all, err := s.Concepts(ctx, kind)
		answer := new(eck.Response)
		for _, c := range slices.DeleteFunc(all, func(c api.EckConcept) bool { return c.Withdrawn }) {
			answer.Concepts = append(answer.Concepts, eck.Concept{ID: c.ID, Name: c.Name, Description: c.Description, LastEdited: c.LastEdited})
		}
		return answer, err
	}
}

func (s *Service) checkConcepts(ctx context.Context, c *call) error {
	var chain, sector bool
	err := s.db.Row(ctx, `SELECT
		EXISTS (SELECT 1 FROM concepts WHERE kind = 'chain' AND id = $1 AND NOT withdrawn),
		EXISTS (SELECT 1 FROM concepts WHERE kind = 'sector' AND id = $2 AND NOT withdrawn)`, c.Chain, c.Sector).Scan(&chain, &sector)
	switch {
	case err != nil:
		return err
	case !chain:
		return eck.InvalidChain.Faultf("the chainId is unknown; use an id from retrieveChains")
	case !sector:
		return eck.InvalidSector.Faultf("the sectorId is unknown; use an id from retrieveSectors")
	}
	return nil
}
