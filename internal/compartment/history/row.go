package history

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A row is a login as it is stored.
type row struct {
	pseudonym, id                       []byte
	minute, level                       int64
	provider, providerName, means, role string
}

func rowOf(pseudonym api.Subject, u api.Use) row {
	return row{
		pseudonym: pseudonym.Secret, minute: u.Minute.Truncate(time.Minute).UnixMilli(), level: int64(u.Level),
		provider: u.Provider.String(), providerName: u.ProviderName, means: string(u.Means), role: string(u.Role),
	}
}

// encode is injective, and starts with what the encoding is for.
func (r row) encode(purpose string) []byte {
	b := make([]byte, 0, 256)
	for _, field := range []string{purpose, string(r.pseudonym), string(r.id), r.provider, r.providerName, r.means, r.role} {
		b = append(binary.AppendUvarint(b, uint64(len(field))), field...)
	}
	return binary.AppendVarint(binary.AppendVarint(b, r.minute), r.level)
}

// mark splits a row's HMAC into the tag that is stored with it and the term
// that goes into its day's tally. Terms stay secret, or a forger could solve
// for rows whose terms cancel out.
func (l *Log) mark(r row) (tag []byte, term digest) {
	mac := l.key.Tag(r.encode("login"))
	return mac[len(term):], digest(mac)
}

// insert stores the rows that are new, tallies them and returns their number.
func (l *Log) insert(ctx context.Context, tx *store.Tx, rows ...row) (added int64, err error) {
	growth := map[day]multiset{}
	for _, r := range rows {
		tag, term := l.mark(r)
		fresh, err := tx.Exec(ctx, `
			INSERT INTO logins (pseudonym, minute_at, id, provider, provider_name, level, means, role, tag)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT DO NOTHING`,
			r.pseudonym, r.minute, r.id, r.provider, r.providerName, r.level, r.means, r.role, tag)
		if err != nil {
			return 0, err
		}
		if d := dayOf(r.minute); fresh == 1 {
			growth[d] = growth[d].plus(multiset{1, term})
			added++
		}
	}
	for d := range growth {
		if err := l.retally(ctx, tx, d, func(t *tally) { t.All = t.All.plus(growth[d]) }); err != nil {
			return 0, err
		}
	}
	return added, nil
}
