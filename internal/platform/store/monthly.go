package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const monthLayout = "2006_01"

// A Monthly is a table that PostgreSQL keeps in a partition for each month in
// UTC. Its migration says /* postgres: PARTITION BY RANGE (a time
// column) */. On SQLite it is one table, and these methods do nothing.
type Monthly struct {
	db    *DB
	table string
	ready atomic.Int64 // the start of a month whose partition exists
}

// Monthly returns the partitioned table of that name.
func (db *DB) Monthly(table string) *Monthly { return &Monthly{db: db, table: table} }

// MonthOf returns the start of the partition that holds t.
func MonthOf(t time.Time) time.Time {
	year, month, _ := t.UTC().Date()
	return time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
}

// Horizon returns how far retention that is due up to t should go, so that it
// drops partitions and deletes no rows: on PostgreSQL, to the start of t's month.
func (m *Monthly) Horizon(t time.Time) time.Time {
	if m.db.dialect == postgres {
		return MonthOf(t)
	}
	return t
}

func partitionName(table string, month time.Time) string {
	return table + "_" + month.Format(monthLayout)
}

// Prepare makes room for rows of time t. Call it before the write that adds them.
func (m *Monthly) Prepare(ctx context.Context, t time.Time) error {
	month := MonthOf(t)
	if m.db.dialect != postgres || m.ready.Load() == month.Unix() {
		return nil
	}
	err := m.db.Write(ctx, func(tx *Tx) error { return tx.addPartition(ctx, m.table, month) })
	// A past month may be dropped by another process at any moment.
	if err == nil && !month.Before(MonthOf(time.Now())) {
		m.ready.Store(month.Unix())
	}
	return err
}

// addPartition attaches a table, because CREATE TABLE ... PARTITION OF would
// wait for a backup under way, and make every login wait too.
func (tx *Tx) addPartition(ctx context.Context, table string, month time.Time) error {
	name := quoted(partitionName(table, month))
	exists, err := Column[bool](tx.Row(ctx, "SELECT to_regclass($1) IS NOT NULL", name))
	if err != nil || exists {
		return err
	}
	_, err = tx.Exec(ctx, fmt.Sprintf(
		"CREATE TABLE %[1]s (LIKE %[2]s INCLUDING DEFAULTS INCLUDING CONSTRAINTS); ALTER TABLE %[2]s ATTACH PARTITION %[1]s FOR VALUES FROM (%[3]d) TO (%[4]d)",
		name, quoted(table), month.UnixMilli(), month.AddDate(0, 1, 0).UnixMilli()))
	return err
}

// DropBefore drops the months that ended by t, oldest first, and returns how
// many rows they held. The caller deletes what remains. If keep is not empty it
// is a condition on rows, and a month that has such a row stays.
func (m *Monthly) DropBefore(ctx context.Context, t time.Time, keep string, args ...any) (dropped int64, err error) {
	if m.db.dialect != postgres {
		return 0, nil
	}
	names, err := All(ctx, m.db, Column[string], `SELECT relname::text FROM pg_inherits JOIN pg_class ON oid = inhrelid
		WHERE inhparent = to_regclass($1) ORDER BY relname`, quoted(m.table))
	if err != nil {
		return 0, err
	}
	for _, name := range names {
		month, notOurs := time.Parse(monthLayout, strings.TrimPrefix(name, m.table+"_"))
		if notOurs != nil || month.AddDate(0, 1, 0).After(t) {
			continue
		}
		rows, err := m.drop(ctx, name, keep, args)
		if server, ok := errors.AsType[*pgconn.PgError](err); ok && server.Code == "42P01" {
			continue // another process was first
		} else if ok && server.Code == "55P03" {
			return dropped, fmt.Errorf("%s stays until next time, because a backup or a long query is reading it", name)
		} else if err != nil {
			return dropped, err
		}
		dropped += rows
	}
	return dropped, nil
}

func (m *Monthly) drop(ctx context.Context, name, keep string, args []any) (rows int64, err error) {
	partition := quoted(name)
	// Counting a month takes long, so it is not done while others wait for their turn.
	err = m.db.snapshot(ctx, []string{name}, func(q Querier) error {
		return q.Row(ctx, "SELECT count(*) FROM "+partition).Scan(&rows)
	})
	if err != nil {
		return 0, err
	}
	err = m.db.Write(ctx, func(tx *Tx) error {
		if keep != "" {
			kept, err := Column[bool](tx.Row(ctx, "SELECT EXISTS (SELECT 1 FROM "+partition+" WHERE "+keep+")", args...))
			if err != nil || kept {
				rows = 0
				return err
			}
		}
		m.ready.Store(0)
		_, err := tx.Exec(ctx, "SET LOCAL lock_timeout = 250; DROP TABLE "+partition+"; SET LOCAL lock_timeout = DEFAULT")
		return err
	})
	return rows, err
}
