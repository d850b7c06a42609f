package eckid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// A caller is a supplier that acts for a school.
type caller struct {
	supplier eck.OIN
	brin     eck.BRIN
	board    eck.Board
}

func (c caller) actor() string { return "supplier:" + string(cmp.Or(c.supplier, "unknown")) }

func (c caller) object() string {
	return fmt.Sprintf("school:%s board:%s", cmp.Or(c.brin, "unknown"), cmp.Or(c.board, "unknown"))
}

// A call is a request, with what is known of who made it.
type call struct {
	*eck.Request
	caller
	now     time.Time
	visitor api.Visitor
	variant outcome // of a success that the test set singles out
}

type operation struct {
	run    func(*Service, context.Context, *call) (*eck.Response, error)
	single bool // it hands out one identifier
	change bool // it audits its own success, through [Service.change]
}

var operations = map[eck.Operation]operation{
	eck.Ping:                     {run: (*Service).ping},
	eck.RetrieveStampseudonym:    {run: (*Service).retrieveStampseudonym, single: true},
	eck.RetrieveEckID:            {run: (*Service).retrieveEckID, single: true},
	eck.ReplaceStampseudonym:     {run: (*Service).replace, single: true, change: true},
	eck.SubmitStampseudonymBatch: {run: (*Service).submitStampseudonyms, change: true},
	eck.SubmitEckIDBatch:         {run: (*Service).submitEckIDs, change: true},
	eck.RetrieveBatch:            {run: (*Service).retrieveBatch, change: true},
	eck.RetrieveChains:           {run: offer(api.EckChain)},
	eck.RetrieveSectors:          {run: offer(api.EckSector)},
}

// actions has the operations that do more than read.
var actions = map[eck.Operation]api.Action{
	eck.ReplaceStampseudonym:     api.ActionUpdate,
	eck.SubmitStampseudonymBatch: api.ActionCreate,
	eck.SubmitEckIDBatch:         api.ActionCreate,
}

var errInternal = eck.InternalError.Faultf("the service failed; try again later")

// answer runs a call, unless it has been refused already, and audits how it ended.
func (s *Service) answer(ctx context.Context, c *call, refusal error) (*eck.Response, *eck.Fault) {
	response, err := s.run(ctx, c, refusal)
	if err == nil {
		s.noteExercise(ctx, c, c.variant)
		return response, nil
	}
	fault := errInternal
	if !errors.As(err, &fault) || fault.Name.Ours() {
		s.home.Log.Error("a request failed", "operation", c.Operation, "error", err)
	}
	event := c.event()
	event.Outcome, event.Reason = api.Failure, string(fault.Name)
	limit := s.exceededLimit(c, fault)
	switch {
	case fault.Name.Ours():
		event.Kind = api.KindDisruption
	case fault.Name == eck.NotAllowedCaller, limit != "":
		event.Kind = api.KindIncident
	}
	if err = s.record(ctx, event); err == nil && limit != "" {
		err = s.db.Write(ctx, func(tx *store.Tx) error { return noteExcess(ctx, tx, limit, string(c.brin), c.supplier, c.now) })
	}
	if err != nil {
		s.home.Log.Error("a refusal was not recorded", "error", err)
		return nil, errInternal
	}
	s.noteExercise(ctx, c, outcome(fault.Name))
	return nil, fault
}

func (s *Service) run(ctx context.Context, c *call, refusal error) (*eck.Response, error) {
	// The school is looked up for a refused call too: its record names the board.
	if err := cmp.Or(refusal, s.admitSchool(ctx, c)); err != nil {
		return nil, err
	}
	op := operations[c.Operation]
	if op.single {
		if err := s.countSingle(ctx, c.caller); err != nil {
			return nil, err
		}
	}
	response, err := op.run(s, ctx, c)
	if err == nil && !op.change {
		err = s.record(ctx, c.event())
	}
	return response, err
}

// event is the audit record of a call that succeeded.
func (c *call) event() api.AuditEvent {
	e := api.AuditEvent{
		Kind: api.KindTransaction, Actor: c.actor(), Action: cmp.Or(actions[c.Operation], api.ActionRead),
		Object: c.object(), Query: string(c.Operation), Outcome: api.Success,
	}
	if len(c.Items) > 0 {
		e.Query += fmt.Sprintf(" items:%d", len(c.Items))
	}
	return e.From(c.visitor)
}

func (s *Service) admitSupplier(ctx context.Context, oin eck.OIN) error {
	var qualified bool
	err := s.db.Row(ctx, `SELECT qualified FROM suppliers WHERE oin = $1`, oin).Scan(&qualified)
	if errors.Is(err, store.ErrNoRows) || err == nil && !qualified {
		return eck.NotAllowedCaller.Faultf("the supplier in the client certificate is not qualified for this environment; ask the service desk")
	}
	return err
}

func (s *Service) admitSchool(ctx context.Context, c *call) error {
	var isSchool bool
	if c.brin, isSchool = c.School.BRIN(); !isSchool {
		return eck.NotAllowedCaller.Faultf("the address in From names no school; end it with ?oin=00000007000, the BRIN and five digits")
	}
	var accepted time.Time
	err := s.db.Row(ctx, `SELECT number, terms_accepted FROM schools JOIN boards ON number = board WHERE brin = $1`, c.brin).Scan(&c.board, &accepted)
	if errors.Is(err, store.ErrNoRows) || err == nil && accepted.IsZero() {
		return eck.NotAllowedCaller.Faultf("the school is unknown, or its board has not accepted the terms of use; ask the service desk")
	}
	return err
}

func (s *Service) ping(_ context.Context, c *call) (*eck.Response, error) {
	return &eck.Response{Status: eck.Status{Available: true, Version: s.config.Version, Time: c.now}}, nil
}

func (s *Service) retrieveStampseudonym(ctx context.Context, c *call) (*eck.Response, error) {
	h, err := parseHPGN(c.HPGN)
	if err != nil {
		return nil, err
	}
	known, err := s.substitutionsOf(ctx, s.db, h)
	if err != nil {
		return nil, err
	}
	stampseudonym, err := known.lookUp(h, c.now)
	return &eck.Response{Value: stampseudonym}, err
}

func (s *Service) retrieveEckID(ctx context.Context, c *call) (*eck.Response, error) {
	if err := s.checkConcepts(ctx, c); err != nil {
		return nil, err
	}
	id, err := s.keys.eckID(c.Stampseudonym, c.Chain, c.Sector)
	return &eck.Response{Value: id}, err
}
