package history

import (
	"context"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A day is the Unix milliseconds of a midnight in UTC.
type day int64

const dayLength = day(24 * time.Hour / time.Millisecond)

func dayOf(millis int64) day { return day(millis) - day(millis)%dayLength }

func (d day) String() string { return time.UnixMilli(int64(d)).UTC().Format(time.DateOnly) }

type digest [16]byte

// A multiset is a count and a sum that stand for a set of logins, in whatever
// order they came: the keyed XOR hash of Clarke et al., "Incremental Multiset
// Hash Functions" (2003), whose sum is masked here by encrypting it.
type multiset struct {
	Logins int64
	Sum    digest
}

func (m multiset) plus(other multiset) multiset {
	m.Logins += other.Logins
	subtle.XORBytes(m.Sum[:], m.Sum[:], other.Sum[:])
	return m
}

// A tally is what a day should hold, and what of that the audit log has.
type tally struct {
	Day          day
	All          multiset
	SealedLogins int64
	SealedOn     day
}

func (l *Log) openTally(d day, sealed []byte) (t tally, genuine bool) {
	plain, err := l.key.Open(sealed)
	if err == nil {
		_, err = binary.Decode(plain, binary.BigEndian, &t)
	}
	return t, err == nil && t.Day == d
}

// retally changes a day's tally. A forged one is left as it is, for the check to
// find: starting afresh would hide it, and failing would stop every login.
func (l *Log) retally(ctx context.Context, tx *store.Tx, d day, change func(*tally)) error {
	t, genuine := tally{Day: d}, true
	sealed, err := store.Column[[]byte](tx.Row(ctx, "SELECT tally FROM days WHERE day_at = $1", d))
	switch {
	case err == nil:
		t, genuine = l.openTally(d, sealed)
	case !errors.Is(err, store.ErrNoRows):
		return err
	}
	if !genuine {
		return nil
	}
	change(&t)
	_, err = tx.Exec(ctx, "INSERT INTO days (day_at, tally) VALUES ($1, $2) ON CONFLICT (day_at) DO UPDATE SET tally = $2", d, l.sealTally(t))
	return err
}

func (l *Log) sealTally(t tally) []byte {
	plain, _ := binary.Append(nil, binary.BigEndian, t) // fails only on a type without a fixed size
	return l.key.Seal(plain)
}
