package store

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// Load makes a store from what [DB.Dump] wrote, at a location without tables.
// It commits once each table, read back, has the count and checksum of the
// original. Finish, if not nil, is part of that transaction.
//
// A dump holds its migrations, which Load runs: it must be as trusted as the program.
func Load(ctx context.Context, at Location, from io.Reader, finish func(*Tx) error) ([]Table, error) {
	r := dumpReader{bufio.NewReaderSize(from, 1<<16)}
	var header dumpHeader
	if err := r.frame(&header); err != nil {
		return nil, err
	}
	if err := checkFormat(int64(header.Version), dumpVersion); err != nil {
		return nil, err
	}
	db, err := open(at, readWrite, func(db *DB) error {
		if tables, err := db.tableNames(ctx, db); err != nil {
			return err
		} else if len(tables) > 0 {
			return errors.New("it already has tables; take an empty database")
		}
		return db.migrate(ctx, header.Sources)
	})
	if err != nil {
		return nil, err
	}
	db.startWriter()
	err = db.Write(ctx, func(tx *Tx) error {
		if err := tx.load(ctx, r, header.Tables); err != nil || finish == nil {
			return err
		}
		return finish(tx)
	})
	return header.Tables, errors.Join(err, db.Close())
}

func (tx *Tx) load(ctx context.Context, r dumpReader, tables []Table) error {
	if err := tx.Patient(ctx); err != nil {
		return err
	}
	names, err := tx.statements.db.tableNames(ctx, tx)
	if err != nil {
		return err
	}
	if len(names) != len(tables) || slices.ContainsFunc(tables, func(t Table) bool { return !slices.Contains(names, t.Name) }) {
		return errors.New("the store had other tables than its migrations make")
	}
	last, err := tx.suspendReferences(ctx)
	if err != nil {
		return err
	}
	// Migrations add rows too.
	for _, name := range names {
		if _, err := tx.Exec(ctx, "DELETE FROM "+quoted(name)); err != nil {
			return err
		}
	}
	for i := range tables {
		if err := tx.loadTable(ctx, r, &tables[i]); err != nil {
			return fmt.Errorf("table %s: %w", tables[i].Name, err)
		}
	}
	for _, statement := range last {
		if _, err := tx.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// suspendReferences lets tables be filled in any order. It returns the
// statements that end the load, by which foreign keys are checked after all.
func (tx *Tx) suspendReferences(ctx context.Context) (last []string, err error) {
	if tx.statements.db.dialect == sqliteDialect {
		_, err := tx.Exec(ctx, "PRAGMA defer_foreign_keys = ON")
		return nil, err
	}
	var first []string
	err = tx.Each(ctx, func(row Row) error {
		var table, name, definition string
		err := row.Scan(&table, &name, &definition)
		first = append(first, fmt.Sprintf("ALTER TABLE %s DROP CONSTRAINT %s", table, quoted(name)))
		last = append(last, fmt.Sprintf("ALTER TABLE %s ADD CONSTRAINT %s %s", table, quoted(name), definition))
		return err
	}, `SELECT conrelid::regclass::text, conname::text, pg_get_constraintdef(c.oid)
		FROM pg_constraint c JOIN pg_namespace n ON n.oid = connamespace
		WHERE contype = 'f' AND conparentid = 0 AND nspname = current_schema()`)
	for _, statement := range first {
		if err == nil {
			_, err = tx.Exec(ctx, statement)
		}
	}
	return last, err
}

func (tx *Tx) loadTable(ctx context.Context, r dumpReader, table *Table) error {
	fit, err := tx.fitter(ctx, *table)
	if err != nil {
		return err
	}
	for more := true; more; {
		var rows [][]any
		if rows, more, err = r.rows(len(table.Columns)); err != nil {
			return err
		}
		if err := errors.Join(ctx.Err(), fit(rows)); err != nil {
			return err
		}
		if err := tx.Insert(ctx, table.Name, table.Columns, rows); err != nil {
			return err
		}
	}
	if err := r.frame(&table.Tally); err != nil {
		return err
	}
	stored, err := readTable(ctx, tx, *table, func([]any) error { return ctx.Err() })
	if err != nil {
		return err
	}
	if stored != table.Tally {
		return fmt.Errorf("%w: its %d rows do not have the checksum of the original's %d", errDamagedDump, stored.Rows, table.Rows)
	}
	// A table that was empty or small must not be planned for as if it stays so.
	if tx.statements.db.dialect == postgres && stored.Rows > 10_000 {
		_, err = tx.Exec(ctx, "ANALYZE "+quoted(table.Name))
	}
	return err
}

// fitter returns what readies rows for PostgreSQL: it gives each value its
// column's type, and makes the partitions that they need.
func (tx *Tx) fitter(ctx context.Context, table Table) (func(rows [][]any) error, error) {
	if tx.statements.db.dialect != postgres {
		return func([][]any) error { return nil }, nil
	}
	columns, err := All(ctx, tx, scanColumn, postgres.columns, table.Name)
	if err != nil {
		return nil, err
	}
	kinds := map[string]string{}
	for _, c := range columns {
		kinds[c.name] = c.kind
	}
	key, err := Column[string](tx.Row(ctx, `SELECT attname::text FROM pg_partitioned_table JOIN pg_attribute
		ON attrelid = partrelid AND attnum = partattrs[0] WHERE partrelid = to_regclass($1)`, quoted(table.Name)))
	if err != nil && !errors.Is(err, ErrNoRows) {
		return nil, err
	}
	months := map[time.Time]bool{}
	return func(rows [][]any) error {
		for _, row := range rows {
			for i, name := range table.Columns {
				row[i] = asKind(row[i], kinds[name])
				if millis, ok := row[i].(int64); ok && name == key {
					if month := MonthOf(time.UnixMilli(millis)); !months[month] {
						months[month] = true
						if err := tx.addPartition(ctx, table.Name, month); err != nil {
							return err
						}
					}
				}
			}
		}
		return nil
	}, nil
}

func asKind(value any, kind string) any {
	switch v := value.(type) {
	case int64:
		if kind == "boolean" {
			return v != 0
		}
	case string:
		if kind == "bytea" {
			return []byte(v)
		}
	case []byte:
		if kind == "text" {
			return string(v)
		}
	}
	return value
}
