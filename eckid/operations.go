package eckid

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// Status is what a service says of itself.
type Status struct {
	Available bool
	Version   string
	Time      time.Time
}

// Ping asks for the service's status. It fails unless both the supplier and the
// school are allowed in.
func (c *Client) Ping(ctx context.Context) (Status, error) {
	answer, err := c.call(ctx, eck.Ping, eck.Request{})
	return Status(answer.Status), err
}

// A Concept describes a [Chain] or a [Sector].
type Concept struct {
	ID, Name, Description string
	LastEdited            time.Time
}

// Chains lists the chains.
func (c *Client) Chains(ctx context.Context) ([]Concept, error) {
	return c.concepts(ctx, eck.RetrieveChains)
}

// Sectors lists the sectors.
func (c *Client) Sectors(ctx context.Context) ([]Concept, error) {
	return c.concepts(ctx, eck.RetrieveSectors)
}

func (c *Client) concepts(ctx context.Context, operation eck.Operation) (all []Concept, err error) {
	answer, err := c.call(ctx, operation, eck.Request{})
	for _, concept := range answer.Concepts {
		all = append(all, Concept(concept))
	}
	return all, err
}

// Stampseudonym returns a pupil's stampseudonym.
func (c *Client) Stampseudonym(ctx context.Context, hpgn HPGN) (Stampseudonym, error) {
	if err := checkHashed(hpgn); err != nil {
		return "", err
	}
	answer, err := c.call(ctx, eck.RetrieveStampseudonym, eck.Request{HPGN: string(hpgn)})
	return Stampseudonym(answer.Value), err
}

// ID returns a pupil's ECK iD.
func (c *Client) ID(ctx context.Context, s Stampseudonym, chain Chain, sector Sector) (ID, error) {
	answer, err := c.call(ctx, eck.RetrieveEckID, eck.Request{Stampseudonym: string(s), Chain: string(chain), Sector: string(sector)})
	return ID(answer.Value), err
}

// Replace makes the hash of a pupil's new number yield the stampseudonym of the
// old, from the effective time on, or at once if that is zero. It returns the
// stampseudonym that the new hash has now.
func (c *Client) Replace(ctx context.Context, oldHPGN, newHPGN HPGN, effective time.Time) (Stampseudonym, error) {
	if err := checkHashed(oldHPGN, newHPGN); err != nil {
		return "", err
	}
	q := eck.Request{Old: string(oldHPGN), New: string(newHPGN)}
	if !effective.IsZero() {
		q.Effective = eck.FormatTime(effective)
	}
	answer, err := c.call(ctx, eck.ReplaceStampseudonym, q)
	return Stampseudonym(answer.Value), err
}

// checkHashed stops a PGN that was passed for its hash. What else is malformed
// is for the service to refuse: a supplier has to provoke that to qualify.
func checkHashed(hpgns ...HPGN) error {
	for _, hpgn := range hpgns {
		if _, err := ParsePGN(string(hpgn)); err == nil {
			return &Fault{ErrInvalidHPGN, "this is a PGN, and it was not sent; hash it first"}
		}
	}
	return nil
}

// SubmitStampseudonyms submits a batch whose result has stampseudonyms.
func (c *Client) SubmitStampseudonyms(ctx context.Context, hpgns []HPGN) (BatchID, error) {
	if err := checkHashed(hpgns...); err != nil {
		return "", err
	}
	answer, err := c.call(ctx, eck.SubmitStampseudonymBatch, eck.Request{Items: items(hpgns)})
	return BatchID(answer.Value), err
}

// SubmitIDs submits a batch whose result has ECK iDs.
func (c *Client) SubmitIDs(ctx context.Context, stampseudonyms []Stampseudonym, chain Chain, sector Sector) (BatchID, error) {
	answer, err := c.call(ctx, eck.SubmitEckIDBatch, eck.Request{Items: items(stampseudonyms), Chain: string(chain), Sector: string(sector)})
	return BatchID(answer.Value), err
}

func items[T ~string](values []T) []eck.Item {
	list := make([]eck.Item, len(values))
	for i, value := range values {
		list[i] = eck.Item{Index: int32(i), Value: string(value)}
	}
	return list
}

// A BatchResult has an entry for each item, under its index in the slice that
// was submitted.
type BatchResult struct {
	Values   map[int]string // each a [Stampseudonym] or an [ID]
	Failures map[int]string // the service's error messages
}

// RetrieveBatch returns a batch's result. The service hands it out only once,
// so store it before doing anything else.
func (c *Client) RetrieveBatch(ctx context.Context, batch BatchID) (BatchResult, error) {
	answer, err := c.call(ctx, eck.RetrieveBatch, eck.Request{Batch: string(batch)})
	return BatchResult{byIndex(answer.Succeeded), byIndex(answer.Failed)}, err
}

func byIndex(list []eck.Item) map[int]string {
	values := make(map[int]string, len(list))
	for _, item := range list {
		values[int(item.Index)] = item.Value
	}
	return values
}
