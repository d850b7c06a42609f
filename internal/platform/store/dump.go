package store

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pressly/goose/v3"
)

// A Table is what a dump says about one table.
type Table struct {
	Name    string   `json:"name"`
	Columns []string `json:"columns"`
	Tally
}

// Dump writes all of the store as it was at one moment, while others may write.
func (db *DB) Dump(ctx context.Context, to io.Writer) (tables []Table, err error) {
	names, err := db.tableNames(ctx, db)
	if err != nil {
		return nil, err
	}
	w := dumpWriter{bufio.NewWriterSize(to, 1<<16)}
	err = db.snapshot(ctx, names, func(q Querier) error {
		header, err := db.describe(ctx, q)
		if err != nil {
			return err
		}
		if err := w.frame(header); err != nil {
			return err
		}
		for _, table := range header.Tables {
			if table.Tally, err = readTable(ctx, q, table, w.row); err != nil {
				return fmt.Errorf("table %s: %w", table.Name, err)
			}
			if err := errors.Join(w.row(nil), w.frame(table.Tally)); err != nil {
				return err
			}
			tables = append(tables, table)
		}
		return w.Flush()
	})
	return tables, err
}

// snapshot lets read see one moment, for as long as it likes. On PostgreSQL the
// tables are locked first, because a dropped partition vanishes from snapshots too.
func (db *DB) snapshot(ctx context.Context, tables []string, read func(Querier) error) error {
	conn, err := db.pool.Conn(ctx)
	if err != nil {
		return explain(err)
	}
	defer conn.Close()
	s := &statements{db: db, on: conn, patient: true}
	defer s.forget()
	begin := "BEGIN"
	if db.dialect == postgres {
		begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; " + withoutTimeouts + "; LOCK " + quotedList(tables) + " IN ACCESS SHARE MODE"
	}
	defer func() { _, _ = conn.ExecContext(context.WithoutCancel(ctx), "ROLLBACK") }()
	if _, err := s.exec(ctx, begin, nil); err != nil {
		return err
	}
	return read(s)
}

func (db *DB) describe(ctx context.Context, q Querier) (h dumpHeader, err error) {
	h.Version = dumpVersion
	if h.Sources, err = Note(ctx, q, sourcesNote); err != nil {
		return h, fmt.Errorf("the store does not hold its migrations; start its compartment once: %w", err)
	}
	known, err := db.lastOf(h.Sources)
	if err != nil {
		return h, err
	}
	if format, err := Column[int64](q.Row(ctx, formatQuery)); err != nil || format != known {
		return h, errors.Join(errors.New("the store is in the middle of a migration; start its compartment, and try again"), err)
	}
	names, err := db.tableNames(ctx, q)
	if err != nil {
		return h, err
	}
	for _, name := range names {
		columns, err := All(ctx, q, scanColumn, db.dialect.columns, name)
		if err != nil {
			return h, err
		}
		table := Table{Name: name}
		for _, c := range columns {
			table.Columns = append(table.Columns, c.name)
		}
		h.Tables = append(h.Tables, table)
	}
	return h, nil
}

func (db *DB) tableNames(ctx context.Context, q Querier) ([]string, error) {
	names, err := All(ctx, q, Column[string], db.dialect.tables)
	return slices.DeleteFunc(names, func(name string) bool { return name == goose.DefaultTablename }), err
}

type column struct{ name, kind string }

func scanColumn(row Row) (c column, err error) {
	err = row.Scan(&c.name, &c.kind)
	return c, err
}

func readTable(ctx context.Context, q Querier, table Table, visit func(row []any) error) (tally Tally, err error) {
	values, into := make([]any, len(table.Columns)), make([]any, len(table.Columns))
	for i := range values {
		into[i] = &values[i]
	}
	err = q.Each(ctx, func(row Row) error {
		if err := row.Scan(into...); err != nil {
			return err
		}
		if err := tally.add(values); err != nil {
			return err
		}
		return visit(values)
	}, "SELECT "+quotedList(table.Columns)+" FROM "+quoted(table.Name))
	return tally, err
}
