package history

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const receiptLifetime = 7 * 24 * time.Hour

// A Person is someone whose DEP was opened, so that an import need do that
// only once for all their logins. It prints as redacted.
type Person struct{ api.Subject }

// An OldLogin comes from before the scheme. Its Minute still has its seconds,
// which tell two logins in one minute apart and are not stored.
type OldLogin struct {
	Person Person
	api.Use
}

// A Receipt stands for a batch of old logins.
type Receipt []byte

// Recognise opens DEPs for history.
func (l *Log) Recognise(deps []*polymorph.Message) ([]Person, error) {
	opened, errs := l.ring.DecryptBatch(deps)
	people := make([]Person, len(deps))
	for i, err := range errs {
		if err != nil {
			return nil, fmt.Errorf("%w: %w", api.ErrInvalid, err)
		}
		people[i].Secret = opened[i].Pseudonym.Point()
	}
	return people, nil
}

// Imported reports whether the batch with this receipt was imported in the last week.
func (l *Log) Imported(ctx context.Context, receipt Receipt) (bool, error) {
	return store.Column[bool](l.db.Row(ctx, "SELECT EXISTS (SELECT 1 FROM receipts WHERE id = $1)", l.receiptID(receipt)))
}

func (l *Log) receiptID(receipt Receipt) []byte {
	return l.key.Tag(append([]byte("receipt "), receipt...))
}

// Import stores a batch whole, with its receipt if it has one, and returns how
// many of its logins were new. Logins that agree in person, second, provider,
// level and means are the same login.
func (l *Log) Import(ctx context.Context, receipt Receipt, logins []OldLogin) (added int64, err error) {
	rows, months := make([]row, len(logins)), map[time.Time]bool{}
	for i, login := range logins {
		if err := checkUse(login.Use); err != nil {
			return 0, err
		}
		rows[i] = rowOf(login.Person.Subject, login.Use)
		same := rows[i]
		same.providerName = ""
		rows[i].id = l.key.Tag(binary.AppendVarint(same.encode("import"), login.Minute.Unix()))[:idSize]
		months[store.MonthOf(login.Minute)] = true
	}
	for month := range months {
		if err := l.months.Prepare(ctx, month); err != nil {
			return 0, err
		}
	}
	err = l.db.Write(ctx, func(tx *store.Tx) (err error) {
		if added, err = l.insert(ctx, tx, rows...); err == nil && receipt != nil {
			_, err = tx.Exec(ctx, "INSERT INTO receipts (id, imported_at) VALUES ($1, $2) ON CONFLICT DO NOTHING", l.receiptID(receipt), l.home.Now())
		}
		return err
	})
	return added, err
}

func forgetReceipts(ctx context.Context, s *home.Sweep) {
	s.Delete(ctx, "receipts", "imported_at < $1", s.Now.Add(-receiptLifetime))
}
