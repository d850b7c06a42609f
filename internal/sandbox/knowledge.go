package sandbox

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// "Who knows what" does what no one can in a real scheme: with every
// compartment's keys it finds one person in all stores. It reads the tables
// themselves, whatever columns they have, so it cannot flatter them.

const shownLength = 28

// explained are the compartments on the page, in the order in which a login meets them.
var explained = []string{"gateway", "accounts", "transformer", "history", "fraud", "audit", "status", "inspection", "activation", "keys"}

// knowledge is what one compartment holds about a login.
type knowledge struct {
	Compartment string
	Rows        []shownRow  // the newest about this person, from each table that has any
	Tables      []tableSize // if there is none
}

type shownRow struct {
	Table  string
	Fields []field
}

type field struct{ Name, Value string }

type tableSize struct {
	Name string
	Rows int
}

func (b *Sandbox) whoKnowsWhat(ctx context.Context, proof api.Proof) ([]knowledge, error) {
	// The search reads SQLite's catalogue.
	at, err := b.Home("history").Location()
	if _, inSQLite := at.(store.File); !inSQLite {
		return nil, err
	}
	var all []knowledge
	for _, name := range explained {
		k := knowledge{Compartment: name}
		var err error
		if name == "audit" {
			k.Rows, err = b.auditedLogin(ctx)
		} else {
			err = b.search(ctx, &k, b.Home(name).Store(), proof.PIP)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		all = append(all, k)
	}
	return all, nil
}

func (b *Sandbox) search(ctx context.Context, k *knowledge, db *store.DB, pip polymorph.PIP) error {
	pseudonym, err := b.pseudonymAt(ctx, k.Compartment, pip)
	if err != nil {
		return err
	}
	tables, err := store.All(ctx, db, store.Column[string],
		"SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'goose%' AND name NOT LIKE 'sqlite%'")
	if err != nil {
		return err
	}
	for _, table := range tables {
		columns, err := store.All(ctx, db, store.Column[string], "SELECT name FROM pragma_table_info($1)", table)
		if err != nil {
			return err
		}
		if slices.Contains(columns, "pseudonym") {
			rows, err := newestRow(ctx, db, table, columns, pseudonym)
			if err != nil {
				return err
			}
			k.Rows = append(k.Rows, rows...)
		}
		size, err := store.Column[int](db.Row(ctx, "SELECT count(*) FROM "+table))
		if err != nil {
			return err
		}
		k.Tables = append(k.Tables, tableSize{table, size})
	}
	return nil
}

// pseudonymAt returns the name by which a compartment knows a person, if it has one.
func (b *Sandbox) pseudonymAt(ctx context.Context, compartment string, pip polymorph.PIP) (api.Subject, error) {
	ring := b.Ring(compartment)
	if ring == nil {
		return api.Subject{}, nil
	}
	own := slices.IndexFunc(ring.Keys(), func(k *polymorph.Key) bool { return k.Label().Type == polymorph.KeyPseudonym })
	party := api.Party{OIN: ring.Keys()[own].Label().Recipient.OIN}
	vp, err := b.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{party.VP()}})
	if err != nil {
		return api.Subject{}, err
	}
	return api.OpenSubject(ring, vp[0])
}

func newestRow(ctx context.Context, db *store.DB, table string, columns []string, pseudonym api.Subject) ([]shownRow, error) {
	return store.All(ctx, db, func(row store.Row) (shownRow, error) {
		values := make([]any, len(columns))
		for i := range values {
			values[i] = new(any)
		}
		err := row.Scan(values...)
		shown := shownRow{Table: table}
		for i, column := range columns {
			if value := *values[i].(*any); value != nil && value != "" {
				shown.Fields = append(shown.Fields, field{column, display(column, value)})
			}
		}
		return shown, err
	}, "SELECT * FROM "+table+" WHERE pseudonym = $1 ORDER BY rowid DESC LIMIT 1", pseudonym)
}

func display(column string, value any) string {
	switch value := value.(type) {
	case []byte:
		return shorten(hex.EncodeToString(value))
	case int64:
		if strings.HasSuffix(column, "_at") {
			return time.UnixMilli(value).UTC().Format(time.DateTime) + " UTC"
		}
		if column == "level" {
			return assurance.Level(value).String()
		}
	}
	return shorten(fmt.Sprint(value))
}

func shorten(s string) string {
	if letters := []rune(s); len(letters) > shownLength {
		return string(letters[:shownLength/2]) + "…" + string(letters[len(letters)-6:])
	}
	return s
}

// auditedLogin returns the gateway's record of the last login, after that of
// the means if it came just before.
func (b *Sandbox) auditedLogin(ctx context.Context) ([]shownRow, error) {
	records, err := b.Audit.Newest(ctx, 100)
	if err != nil {
		return nil, err
	}
	records = slices.DeleteFunc(records, func(r api.AuditRecord) bool {
		return r.Action != api.ActionLogin || r.Outcome != api.Success
	})
	last := slices.IndexFunc(records, func(r api.AuditRecord) bool { return r.Application == "gateway" })
	if last < 0 {
		return nil, nil
	}
	rows := []shownRow{showRecord(records[last])}
	if before := records[last+1:]; len(before) > 0 && before[0].Application != "gateway" {
		rows = slices.Insert(rows, 0, showRecord(before[0]))
	}
	return rows, nil
}

func showRecord(r api.AuditRecord) shownRow {
	fields := []field{
		{"time", r.Time.UTC().Format(time.DateTime) + " UTC"}, {"actor", r.Actor}, {"action", string(r.Action)},
		{"object", r.Object}, {"content", r.Content}, {"outcome", string(r.Outcome)},
	}
	return shownRow{r.Application, slices.DeleteFunc(fields, func(f field) bool { return f.Value == "" })}
}
