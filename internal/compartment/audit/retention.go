package audit

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

const (
	retentionObject = "audit:retention"
	deleteAtOnce    = 1000 // logins wait for each such step
)

// An Expiry accounts for deleted records. It is part of a record itself, and
// verification accepts no other absence.
type Expiry struct {
	Records int64     `json:"records"` // the first so many of the log
	Before  time.Time `json:"before"`  // all were received before this
}

// Retain adds the job that expires records. It goes by whole days in UTC,
// because each expiry is a record too.
func (l *Log) Retain(policy privacy.Policy) {
	l.home.Retain(time.Hour, "expire records", func(ctx context.Context, s *home.Sweep) {
		removed, err := l.Expire(ctx, l.months.Horizon(policy.Audit.Before(s.Now).Truncate(24*time.Hour)))
		s.Note("records", removed, err)
	})
}

// Expire deletes the records that the log received before a time, up to the
// first younger one, and returns how many. Their hashes stay. It goes by the
// log's own clock, so a writer cannot backdate a record out of the log, and it
// refuses to cover up a record that is already missing or changed.
//
// On PostgreSQL whole months are dropped at once, so there it is cheapest to
// expire up to the start of a month in UTC.
func (l *Log) Expire(ctx context.Context, before time.Time) (deleted int64, err error) {
	if before.After(l.home.Now()) {
		return 0, invalidf("retention cannot reach into the future")
	}
	expired, err := l.expired(ctx)
	if err != nil {
		return 0, err
	}
	end, err := l.checkOlder(ctx, expired, before)
	if err != nil {
		if now, again := l.expired(ctx); again == nil && now > expired {
			return 0, nil // another process is deleting these
		}
		return 0, fmt.Errorf("no record was deleted: %w", err)
	}
	if end > expired {
		event := deed(api.AuditUser{Actor: "job:retention"}, api.ActionDelete, retentionObject)
		event.Content = fmt.Sprintf("the first %d records, received before %s", end, stamp(before))
		d, err := l.draftOf(content{AuditEvent: event, Expiry: &Expiry{end, before.UTC()}})
		if err != nil {
			return 0, err
		}
		if err := l.append(d); err != nil {
			return 0, err
		}
	}
	// This also finishes an earlier run that was interrupted.
	if deleted, err = l.months.DropBefore(ctx, before, `sequence >= $1`, end); err != nil {
		return deleted, err
	}
	for {
		n, err := l.db.Exec(ctx, `DELETE FROM records WHERE sequence IN
			(SELECT sequence FROM records WHERE sequence < $1 ORDER BY sequence LIMIT $2)`, end, deleteAtOnce)
		if deleted += n; err != nil || n == 0 {
			return deleted, err
		}
	}
}

// expired returns how many records the log has accounted for as deleted.
func (l *Log) expired(ctx context.Context) (records int64, err error) {
	var latest string
	err = l.db.Each(ctx, func(row store.Row) error {
		e, err := scanEntry(row)
		if e.Expiry != nil && e.Expiry.Records > records {
			records, latest = e.Expiry.Records, e.ID
		}
		return err
	}, `SELECT body FROM records WHERE object = $1`, retentionObject)
	if err != nil || records == 0 {
		return 0, err
	}
	proof, err := l.prove(ctx, latest, "")
	if err != nil {
		return 0, err
	}
	// Only the body that was proved counts.
	e, err := decode([]byte(proof.Inclusion.Record))
	if err != nil || e.Expiry == nil {
		return 0, errors.Join(errAltered, err)
	}
	return e.Expiry.Records, nil
}

var (
	errAltered = errors.New("the log has been altered; run 'sluier audit verify'")
	errYounger = errors.New("the record is to stay")
)

// checkOlder returns where the records from start stop being older than
// before, once it knows that they are the ones that the log signed.
func (l *Log) checkOlder(ctx context.Context, start int64, before time.Time) (end int64, err error) {
	_, tree, err := l.currentTree(ctx)
	if err != nil {
		return 0, err
	}
	hashes := storedHashes(ctx, l.db)
	older, err := checkpoint.ReadFrontier(start, hashes)
	if err != nil {
		return 0, err
	}
	for older.Size() < tree.N {
		from := older.Size()
		err := l.db.Each(ctx, func(row store.Row) error {
			var sequence int64
			var body []byte
			if err := row.Scan(&sequence, &body); err != nil || sequence != older.Size() {
				return err // a gap, at which the next window makes no progress
			}
			e, err := decode(body)
			if err != nil {
				return err
			}
			if !e.Received.Before(before) {
				return errYounger
			}
			older.Append(nil, tlog.RecordHash(body))
			return nil
		}, `SELECT sequence, body FROM records WHERE sequence >= $1 AND sequence < $2 ORDER BY sequence`, from, min(from+window, tree.N))
		if errors.Is(err, errYounger) {
			break
		}
		if err != nil {
			return 0, err
		}
		if older.Size() == from {
			return 0, fmt.Errorf("record %d is missing: %w", from, errAltered)
		}
	}
	if _, err := proveExtends(tree, older.Tree(), hashes); err != nil {
		return 0, errors.Join(errAltered, err)
	}
	return older.Size(), nil
}
