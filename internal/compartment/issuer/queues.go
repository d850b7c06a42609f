package issuer

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// patience is how long a step waits for each peer, before it leaves the rest
// to the outboxes.
const patience = 3 * time.Second

// Each card has a lane of its own in each queue, so a peer that is down holds
// up no other peer.
type queues struct {
	toStatus, toInspection *outbox.Outbox[news]
	toRegistry             *outbox.Outbox[api.Letter]
	toAudit                *outbox.Outbox[api.AuditEvent]
}

// news is a card's new state. It gets its DEP when it leaves, so that a card
// can be revoked while activation is down.
type news struct {
	BSN      polymorph.BSN    `json:"bsn"`
	Card     api.Card         `json:"card"`
	Sequence api.CardSequence `json:"sequence"`
	Version  int64            `json:"version"`
}

func (r *record) news() news { return news{r.bsn, r.Card, r.sequence, r.version} }

func (i *Issuer) openQueues() (err error) {
	if i.toStatus, err = outbox.New(i.home, "status", i.tellStatus); err != nil {
		return err
	}
	if i.toInspection, err = outbox.New(i.home, "inspection", i.tellInspection); err != nil {
		return err
	}
	if i.toRegistry, err = outbox.New(i.home, "letters", i.post); err != nil {
		return err
	}
	i.toAudit, err = outbox.New(i.home, "audit", i.peers.Audit.Record)
	return err
}

// later keeps a card's changes in order when a clock is set back.
func (i *Issuer) later(than time.Time) time.Time {
	if now := i.home.Now().UTC().Truncate(time.Millisecond); now.After(than) {
		return now
	}
	return than.Add(time.Millisecond)
}

func (i *Issuer) announce(ctx context.Context, tx *store.Tx, r *record) error {
	if err := i.toStatus.Put(ctx, tx, string(r.ID), r.news()); err != nil {
		return err
	}
	return i.toInspection.Put(ctx, tx, string(r.ID), r.news())
}

// deliver empties the queues, and reports whether status has the card's state.
func (i *Issuer) deliver(ctx context.Context, r *record) (inEffect bool) {
	try := func(send func(context.Context) error) bool {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		err := send(ctx)
		if err != nil {
			i.home.Log.Warn("a message waits in the outbox", "error", err)
		}
		return err == nil
	}
	try(i.toStatus.Flush)
	// The lane may be waiting out an earlier failure, or be in another's hands.
	// A revocation cannot wait for that, and its version makes overtaking safe.
	waiting, err := i.toStatus.Pending(ctx, string(r.ID))
	inEffect = err == nil && waiting == 0 || try(func(ctx context.Context) error { return i.tellStatus(ctx, r.news()) })
	try(i.toAudit.Flush)
	try(i.toInspection.Flush)
	try(i.toRegistry.Flush)
	return inEffect
}

func (i *Issuer) tellStatus(ctx context.Context, n news) error {
	change, err := i.forStatus(ctx, n)
	if err != nil {
		return err
	}
	return i.peers.Status.Register(ctx, change)
}

func (i *Issuer) forStatus(ctx context.Context, n news) (api.CardChange, error) {
	subject, err := i.peers.Activation.Direct(ctx, api.DirectOrder{BSN: n.BSN, Recipient: api.StatusParty.OIN})
	return api.CardChange{
		Subject: subject, Means: n.Card.Means, Sequence: n.Sequence, State: n.Card.State(), Version: n.Version, Expires: n.Card.Expires,
	}, err
}

func (i *Issuer) tellInspection(ctx context.Context, n news) error {
	change, err := i.forInspection(ctx, n)
	if err != nil {
		return err
	}
	return i.peers.Inspection.Note(ctx, change)
}

func (i *Issuer) forInspection(ctx context.Context, n news) (api.MeansChange, error) {
	subject, err := i.peers.Activation.Direct(ctx, api.DirectOrder{BSN: n.BSN, Recipient: api.InspectionParty.OIN})
	return api.MeansChange{Subject: subject, MeansRecord: api.MeansRecord{
		Means: n.Card.Means, ID: api.IssuerMark + hex.EncodeToString(i.tag("inspection", string(n.Card.ID))[:16]),
		Label: n.Card.Expires.Format("01/2006"), Level: assurance.Hoog, Status: inspectionWords[n.Card.State()], Changed: n.Card.Changed,
	}}, err
}

// post keeps a letter for someone whom the registry does not know yet, since
// the PIN in it exists nowhere else.
func (i *Issuer) post(ctx context.Context, letter api.Letter) error {
	err := i.peers.Registry.SendLetter(ctx, letter)
	switch {
	case errors.Is(err, api.ErrNotFound):
		return fmt.Errorf("a letter waits until the registry has its addressee: %w", err)
	case errors.Is(err, api.ErrNotAllowed):
		return errors.Join(outbox.ErrUndeliverable, err)
	}
	return err
}
