package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

// turn is the key of the lock that a store's writers and migrations take.
const turn = "(SELECT oid::bigint FROM pg_namespace WHERE nspname = current_schema())"

var postgres = &dialect{
	name: "postgres", goose: goose.DialectPostgres,
	// Each statement after the lock sees all that the last holder committed.
	// SERIALIZABLE would instead make some writes run twice, and with them
	// whatever they do outside the store.
	begin:         "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(" + turn + ")",
	nextSavepoint: []string{"RELEASE one; SAVEPOINT one"}, // in one round trip
	tables: `SELECT relname::text FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
		WHERE nspname = current_schema() AND relkind IN ('r', 'p') AND NOT relispartition ORDER BY relname`,
	columns: `SELECT attname::text, format_type(atttypid, NULL) FROM pg_attribute
		WHERE attrelid = to_regclass(quote_ident($1)) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
}

const (
	connectTimeout   = 5 * time.Second
	statementTimeout = "20000" // milliseconds
)

// A URL names a PostgreSQL database and the role that owns it, as in
// postgres://role:password@host/database?sslmode=verify-full. It prints as redacted.
//
// Beside libpq's parameters it takes statement_timeout, in milliseconds, and
// pool_max_conns.
type URL struct {
	// A function, so that fmt cannot reach the text through an unexported field.
	text func() string
}

// ParseURL checks a URL. Its errors do not quote it.
func ParseURL(text string) (URL, error) {
	text = strings.TrimSpace(text)
	u := URL{func() string { return text }}
	_, _, err := u.settings()
	return u, err
}

// Reveal returns the URL with its password, for a vault.
func (u URL) Reveal() string { return u.text() }

func (URL) String() string { return "in PostgreSQL" }

// Format keeps the URL out of formatted text.
func (u URL) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, u.String()) }

// LogValue keeps the URL out of logs.
func (u URL) LogValue() slog.Value { return slog.StringValue(u.String()) }

type limits struct {
	timeout     time.Duration
	connections int
}

func (u URL) settings() (config *pgx.ConnConfig, l limits, err error) {
	malformed := errors.New("the database URL is malformed, or names a file that cannot be read: write it like " +
		"postgres://role:password@host/database?sslmode=verify-full, with special characters percent-encoded")
	if scheme, _, _ := strings.Cut(u.text(), "://"); scheme != "postgres" && scheme != "postgresql" {
		return nil, l, malformed
	}
	if config, err = pgx.ParseConfig(u.text()); err != nil {
		return nil, l, malformed
	}
	params := config.RuntimeParams
	milliseconds, _ := strconv.Atoi(cmp.Or(params["statement_timeout"], statementTimeout))
	l.connections, _ = strconv.Atoi(cmp.Or(params["pool_max_conns"], strconv.Itoa(maxReaders+1)))
	if milliseconds < 2 || l.connections < 2 {
		return nil, l, errors.New("in the database URL, statement_timeout (milliseconds) and pool_max_conns must be numbers of at least 2")
	}
	delete(params, "pool_max_conns")
	params["statement_timeout"] = strconv.Itoa(milliseconds)
	// A process that hangs while it is its turn loses that turn before the others give up.
	params["idle_in_transaction_session_timeout"] = strconv.Itoa(milliseconds / 2)
	params["application_name"] = "sluier"
	if params["synchronous_commit"] != "remote_apply" {
		params["synchronous_commit"] = "on"
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	// A little later than the server, which can cancel without losing the connection.
	l.timeout = time.Duration(milliseconds) * time.Millisecond * 5 / 4
	return config, l, nil
}

func (u URL) connect(how access) (*DB, error) {
	config, limits, err := u.settings()
	if err != nil {
		return nil, err
	}
	if how != readWrite {
		config.RuntimeParams["default_transaction_read_only"] = "on"
		config.RuntimeParams["application_name"] = "sluier reader"
	}
	pool := stdlib.OpenDB(*config)
	pool.SetMaxOpenConns(limits.connections)
	pool.SetMaxIdleConns(limits.connections)
	pool.SetConnMaxIdleTime(time.Minute)
	return &DB{dialect: postgres, pool: pool, timeout: limits.timeout}, nil
}

// checkAlone waits a moment, because a session outlives its client briefly.
func (db *DB) checkAlone(ctx context.Context) error {
	for range 20 {
		used, err := Column[bool](db.Row(ctx, `SELECT EXISTS (
			SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'sluier')`))
		if err != nil || !used {
			return err
		}
		time.Sleep(50 * time.Millisecond)
	}
	return ErrInUse
}

// withoutTimeouts lets the rest of a transaction take as long as a table does.
const withoutTimeouts = "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0"

var placeholders = regexp.MustCompile(`'[^']*'|--.*|\$\d+`)

// typed casts the placeholders of numbers and booleans. PostgreSQL would guess
// their types from the text around them: 32 bits in coalesce($1, 0), and text
// in SELECT $1.
func typed(query string, args []any) string {
	return placeholders.ReplaceAllStringFunc(query, func(match string) string {
		if n, _ := strconv.Atoi(strings.TrimPrefix(match, "$")); n >= 1 && n <= len(args) {
			switch args[n-1].(type) {
			case int64, sql.NullInt64:
				return match + "::bigint"
			case bool:
				return match + "::boolean"
			case float64:
				return match + "::float8"
			}
		}
		return match
	})
}

func quoted(name string) string { return pgx.Identifier{name}.Sanitize() }

func quotedList(names []string) string {
	list := make([]string, len(names))
	for i, name := range names {
		list[i] = quoted(name)
	}
	return strings.Join(list, ", ")
}
