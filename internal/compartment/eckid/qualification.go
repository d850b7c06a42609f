package eckid

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// An outcome is the name of a fault, or a kind of success.
type outcome string

const (
	plain        outcome = ""
	futureDated  outcome = "future-dated"
	chained      outcome = "chained"
	withFailures outcome = "with-failures"
)

type testCase struct {
	operation   eck.Operation
	variant     outcome
	fault       eck.FaultName
	description string
}

func (t testCase) outcome() outcome { return t.variant + outcome(t.fault) }

// testSet follows the tests that come with Kennisnet's reference clients.
var testSet = []testCase{
	{eck.Ping, plain, "", "Ask whether the service is up"},
	{eck.RetrieveChains, plain, "", "List the chains"},
	{eck.RetrieveSectors, plain, "", "List the sectors"},
	{eck.RetrieveStampseudonym, plain, "", "Get a stampseudonym"},
	{eck.RetrieveStampseudonym, plain, eck.InvalidHPGN, "Send an empty or malformed hpgn"},
	{eck.RetrieveEckID, plain, "", "Get an ECK iD"},
	{eck.RetrieveEckID, plain, eck.InvalidStampseudonym, "Send an empty or malformed stampseudonym"},
	{eck.RetrieveEckID, plain, eck.InvalidChain, "Name an unknown chain"},
	{eck.RetrieveEckID, plain, eck.InvalidSector, "Name an unknown sector"},
	{eck.ReplaceStampseudonym, plain, "", "Replace a PGN at once"},
	{eck.ReplaceStampseudonym, futureDated, "", "Replace a PGN from a future date"},
	{eck.ReplaceStampseudonym, chained, "", "Replace a PGN that replaced another"},
	{eck.ReplaceStampseudonym, plain, eck.InvalidHPGN, "Send an empty or malformed hpgn"},
	{eck.SubmitStampseudonymBatch, plain, "", "Submit a batch of hpgns"},
	{eck.SubmitStampseudonymBatch, plain, eck.InvalidBatch, "Submit an empty or malformed batch"},
	{eck.SubmitEckIDBatch, plain, "", "Submit a batch of stampseudonyms"},
	{eck.SubmitEckIDBatch, plain, eck.InvalidBatch, "Submit an empty or malformed batch"},
	{eck.SubmitEckIDBatch, plain, eck.InvalidChain, "Name an unknown chain"},
	{eck.SubmitEckIDBatch, plain, eck.InvalidSector, "Name an unknown sector"},
	{eck.RetrieveBatch, plain, "", "Retrieve a batch whose items all succeeded"},
	{eck.RetrieveBatch, withFailures, "", "Retrieve a batch with a failed item"},
	{eck.RetrieveBatch, plain, eck.InvalidBatchIdentifier, "Name an unknown batch"},
	{eck.RetrieveBatch, plain, eck.ContentAlreadyRetrieved, "Retrieve a batch a second time"},
}

type exercise struct {
	supplier  eck.OIN
	operation eck.Operation
	outcome   outcome
}

// noteExercise records the first time that a supplier meets a test case. The
// answer does not depend on it: a case that is lost can be run again.
func (s *Service) noteExercise(ctx context.Context, c *call, ended outcome) {
	e := exercise{c.supplier, c.Operation, ended}
	if _, noted := s.exercised.Load(e); noted || s.config.Environment == api.EckInProduction ||
		!slices.ContainsFunc(testSet, func(t testCase) bool { return t.operation == e.operation && t.outcome() == ended }) {
		return
	}
	_, err := s.db.Exec(ctx, `INSERT INTO exercised (supplier, operation, outcome, first_at) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
		e.supplier, e.operation, e.outcome, c.now)
	if err != nil {
		s.home.Log.Error("a test case was not recorded", "error", err)
		return
	}
	s.exercised.Store(e, true)
}

// Qualification implements [api.EckID].
func (s *Service) Qualification(ctx context.Context, supplier eck.OIN) (report api.EckQualification, err error) {
	if report.Environment = s.config.Environment; report.Environment == api.EckInProduction {
		return report, fmt.Errorf("%w: production keeps no test results; ask the qualification environment", api.ErrNotAllowed)
	}
	report.Supplier, err = scanSupplier(s.db.Row(ctx, `SELECT oin, name, qualified FROM suppliers WHERE oin = $1`, supplier))
	if errors.Is(err, store.ErrNoRows) {
		err = fmt.Errorf("%w: there is no supplier with that OIN", api.ErrNotFound)
	}
	if err != nil {
		return report, err
	}
	first := map[exercise]time.Time{}
	err = s.db.Each(ctx, func(row store.Row) error {
		e, at := exercise{supplier: supplier}, time.Time{}
		err := row.Scan(&e.operation, &e.outcome, &at)
		first[e] = at
		return err
	}, `SELECT operation, outcome, first_at FROM exercised WHERE supplier = $1`, supplier)
	report.Passed = report.Environment == api.EckInQualification
	for _, t := range testSet {
		at := first[exercise{supplier, t.operation, t.outcome()}]
		report.Cases = append(report.Cases, api.EckTestCase{Operation: t.operation, Fault: t.fault, Description: t.description, Exercised: at})
		report.Passed = report.Passed && !at.IsZero()
	}
	return report, err
}
