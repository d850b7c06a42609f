package fraud

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A rule counts distinct things among the events of one kind, for each address
// or each person, in a sliding window.
type rule struct {
	Rule
	name     api.FraudRule
	kind     api.FraudEventKind
	counts   func(event) []byte
	personal bool               // it watches a person, who gets a notice; otherwise an address
	after    api.FraudEventKind // if set, it counts only in the window that such an event opens
	except   []netip.Prefix
}

func people(e event) []byte  { return e.pseudonym.Secret }
func targets(e event) []byte { return e.Target }
func events(e event) []byte  { return []byte(e.id) }

// watched returns the person or address that the rule counts this event for, if any.
func (r rule) watched(e event) []byte {
	switch {
	case e.Kind != r.kind && e.Kind != r.after:
		return nil
	case r.personal:
		return e.pseudonym.Secret
	case slices.ContainsFunc(r.except, func(network netip.Prefix) bool { return network.Contains(e.Visitor.Address) }):
		return nil
	}
	return e.addressTag
}

// A pattern is a rule and whom it watches. Beside what it counts, it has two
// marks that last a window: that its window was opened, and that it has alerted.
type pattern struct{ counted, marks []byte }

var (
	openedMark  = []byte("opened")
	alertedMark = []byte("alerted")
)

const hashSize = 16

func (l *Log) patternOf(r rule, watched []byte) pattern {
	tag := l.patterns.Tag(slices.Concat([]byte(r.name), []byte{0}, watched))
	return pattern{counted: tag[:hashSize], marks: tag[hashSize:]}
}

// match counts an event against every rule, and reports whether one raised an
// alert. It never reads the events, so its cost does not grow with them.
func (l *Log) match(ctx context.Context, tx *store.Tx, e event) (raised bool, err error) {
	for _, r := range l.rules {
		watched := r.watched(e)
		if len(watched) == 0 || len(r.counts(e)) == 0 {
			continue
		}
		matched, err := l.count(ctx, tx, r, l.patternOf(r, watched), e)
		if err == nil && matched {
			raised, err = true, l.raise(ctx, tx, r, e)
		}
		if err != nil {
			return false, err
		}
	}
	return raised, nil
}

const sight = `
	INSERT INTO sightings (pattern, member, until_at) VALUES ($1, $2, $3)
	ON CONFLICT (pattern, member) DO UPDATE SET until_at = $3`

// count reports whether this event is the one to raise the pattern's alert.
func (l *Log) count(ctx context.Context, tx *store.Tx, r rule, p pattern, e event) (bool, error) {
	until := e.at.Add(r.Window)
	if e.Kind == r.after {
		_, err := tx.Exec(ctx, sight, p.marks, openedMark, until)
		return false, err
	}
	countsUntil := until
	if r.after != "" {
		var err error
		countsUntil, err = store.Column[time.Time](tx.Row(ctx,
			"SELECT until_at FROM sightings WHERE pattern = $1 AND member = $2 AND until_at > $3", p.marks, openedMark, e.at))
		if errors.Is(err, store.ErrNoRows) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
	}
	if _, err := tx.Exec(ctx, sight, p.counted, l.patterns.Tag(r.counts(e))[:hashSize], countsUntil); err != nil {
		return false, err
	}
	seen, err := store.Column[int](tx.Row(ctx,
		"SELECT count(*) FROM (SELECT 1 FROM sightings WHERE pattern = $1 AND until_at > $2 LIMIT $3) AS seen", p.counted, e.at, r.Threshold))
	if err != nil || seen < r.Threshold {
		return false, err
	}
	// Of all replicas and events in a window, one gets to set the mark.
	won, err := tx.Exec(ctx, sight+" WHERE sightings.until_at <= $4", p.marks, alertedMark, until, e.at)
	return won == 1, err
}

func forgetSightings(ctx context.Context, s *home.Sweep) {
	s.Drain(ctx, "sightings", "pattern, member", "until_at <= $1", s.Now)
}
