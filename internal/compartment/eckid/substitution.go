package eckid

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// maxSubstitutions bounds how often one pupil's number can change.
const maxSubstitutions = 256

var errBlocked = eck.BlockedHPGN.Faultf("this hpgn has been replaced; use the hash of the pupil's new PGN")

var amsterdam = sync.OnceValues(func() (*time.Location, error) { return time.LoadLocation("Europe/Amsterdam") })

// A tag stands for an hpgn in the store.
type tag string

func (k *keys) tagOf(h hpgn) tag { return tag(k.Tag(h[:])) }

type substitution struct {
	old, new  tag
	oldStamp  []byte // the old hpgn's own stampseudonym, sealed
	effective time.Time
}

func (s *substitution) holds(now time.Time) bool { return s != nil && !s.effective.After(now) }

// substitutions are those that bear on some hpgns. Each hpgn is the old one of
// at most one and the new one of at most one, so they form simple chains.
type substitutions struct {
	keys         *keys
	byOld, byNew map[tag]*substitution
}

// lookUp returns the stampseudonym of an hpgn that may still be used.
func (s substitutions) lookUp(h hpgn, now time.Time) (string, error) {
	if s.byOld[s.keys.tagOf(h)].holds(now) {
		return "", errBlocked
	}
	return s.inherited(h, now)
}

// inherited follows a chain back for as long as its links are in effect.
func (s substitutions) inherited(h hpgn, now time.Time) (string, error) {
	var oldest *substitution
	for link := s.byNew[s.keys.tagOf(h)]; link.holds(now); link = s.byNew[link.old] {
		oldest = link
	}
	if oldest == nil {
		return s.keys.stampseudonym(h), nil
	}
	stampseudonym, err := s.keys.unseal(oldest.oldStamp)
	return string(stampseudonym), err
}

// admit says whether next may be added, or is there already.
func (s substitutions) admit(next *substitution, now time.Time) (repeat bool, err error) {
	refuse := func(why string) (bool, error) { return false, eck.InvalidSubstitution.Faultf("%s", why) }
	switch earlier := s.byOld[next.old]; {
	case next.old == next.new:
		return refuse("hpgnOld and hpgnNew are the same; send the hashes of two PGNs")
	case earlier != nil && earlier.new != next.new:
		return refuse("hpgnOld already has another replacement; replace that one instead")
	case earlier != nil && (earlier.effective.Equal(next.effective) || earlier.holds(now) && next.holds(now)):
		return true, nil
	case earlier != nil:
		return refuse("this replacement was made before, with another effectiveDate; that date stands")
	case s.byNew[next.new] != nil:
		return refuse("hpgnNew already replaces another hpgn; check both PGNs")
	}
	for link := s.byNew[next.old]; link != nil; link = s.byNew[link.old] {
		if link.old == next.new {
			return refuse("hpgnNew is an earlier number of the same pupil, which would make a cycle")
		}
	}
	switch {
	case s.byOld[next.new].holds(now):
		return false, errBlocked
	case len(s.byOld) >= maxSubstitutions:
		return refuse(fmt.Sprintf("a pupil's number can be replaced %d times at most", maxSubstitutions))
	}
	return false, nil
}

// tagsPerQuery keeps a full batch to a few hundred queries.
const tagsPerQuery = 32

var oneSubstitution, manySubstitutions = substitutionQuery(1), substitutionQuery(tagsPerQuery)

func substitutionQuery(tags int) string {
	places := make([]string, tags)
	for i := range places {
		places[i] = fmt.Sprint("$", i+1)
	}
	return fmt.Sprintf(`SELECT old_tag, new_tag, old_stamp, effective FROM substitutions WHERE old_tag IN (%s) OR new_tag IN (%[1]s)`, strings.Join(places, ", "))
}

// substitutionsOf loads the whole chains that the hpgns are part of.
func (s *Service) substitutionsOf(ctx context.Context, from store.Querier, hpgns ...hpgn) (substitutions, error) {
	found := substitutions{s.keys, map[tag]*substitution{}, map[tag]*substitution{}}
	var queue []any
	queued := map[tag]bool{}
	enqueue := func(t tag) {
		if !queued[t] {
			queued[t], queue = true, append(queue, []byte(t))
		}
	}
	add := func(row store.Row) error {
		link := new(substitution)
		if err := row.Scan(&link.old, &link.new, &link.oldStamp, &link.effective); err != nil {
			return err
		}
		found.byOld[link.old], found.byNew[link.new] = link, link
		enqueue(link.old)
		enqueue(link.new)
		return nil
	}
	for _, h := range hpgns {
		enqueue(s.keys.tagOf(h))
	}
	for len(queue) > 0 {
		query, n := oneSubstitution, 1
		if len(queue) >= tagsPerQuery {
			query, n = manySubstitutions, tagsPerQuery
		}
		tags := slices.Clip(queue[:n])
		queue = queue[n:]
		if err := from.Each(ctx, add, query, tags...); err != nil {
			return found, err
		}
	}
	return found, nil
}

func (s *Service) replace(ctx context.Context, c *call) (*eck.Response, error) {
	oldHPGN, err := parseHPGN(c.Old)
	if err != nil {
		return nil, err
	}
	newHPGN, err := parseHPGN(c.New)
	if err != nil {
		return nil, err
	}
	effective, err := effectiveMoment(c.Effective, c.now)
	if err != nil {
		return nil, err
	}
	next := &substitution{s.keys.tagOf(oldHPGN), s.keys.tagOf(newHPGN), s.keys.Seal([]byte(s.keys.stampseudonym(oldHPGN))), effective}
	answer := new(eck.Response)
	return answer, s.change(ctx, c.event(), func(tx *store.Tx) error {
		now := s.home.Now() // later than that of any call that came first in a race
		known, err := s.substitutionsOf(ctx, tx, oldHPGN, newHPGN)
		if err != nil {
			return err
		}
		repeat, err := known.admit(next, now)
		if err == nil && !repeat {
			_, err = tx.Exec(ctx, `INSERT INTO substitutions (old_tag, new_tag, old_stamp, effective) VALUES ($1, $2, $3, $4)`,
				[]byte(next.old), []byte(next.new), next.oldStamp, next.effective)
		}
		if err != nil {
			return err
		}
		switch known.byNew[next.new] = next; {
		case !next.holds(now):
			c.variant = futureDated
		case known.byNew[next.old] != nil:
			c.variant = chained
		}
		answer.Value, err = known.inherited(newHPGN, now)
		return err
	})
}

// effectiveMoment is never in the past, and is as precise as the store.
func effectiveMoment(date string, now time.Time) (time.Time, error) {
	if date != "" {
		local, err := amsterdam()
		if err != nil {
			return now, err
		}
		moment, err := eck.ParseTime(date, local)
		if err != nil {
			return now, eck.InvalidSubstitution.Faultf("effectiveDate is not an xs:dateTime; write it like 2030-08-01T00:00:00+02:00")
		}
		if moment.After(now) {
			now = moment
		}
	}
	return now.Truncate(time.Millisecond), nil
}
