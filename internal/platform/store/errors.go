package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

var (
	// ErrFull means that there was no room for a write.
	ErrFull = errors.New("the store's disk is full: free some space or enlarge it, and writing resumes by itself")
	// ErrUnavailable means that the database is down, out of reach or too slow.
	// A write that ends in it may or may not have been committed.
	ErrUnavailable = errors.New("the database does not answer: check its server and the network; the store reconnects by itself")
	// ErrInUse is the refusal of [OpenAlone].
	ErrInUse = errors.New("it is in use: stop every process of the scheme first")

	errClosed   = errors.New("the store is closed")
	errReadOnly = errors.New("the store is open for reading only")
)

// explain names the failures that an operator can mend, and drops the messages
// of the driver that quote a value or a part of the URL.
func explain(err error) error {
	if err == nil || errors.Is(err, ErrNoRows) || errors.Is(err, ErrFull) || errors.Is(err, ErrUnavailable) || errors.Is(err, context.Canceled) {
		return err
	}
	if sqliteCode(err) == sqlite3.SQLITE_FULL || errors.Is(err, syscall.ENOSPC) {
		return ErrFull
	}
	if sqliteCode(err) == sqlite3.SQLITE_IOERR {
		return fmt.Errorf("the store's disk is full or failing: %w", err)
	}
	if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		return explainServer(server)
	}
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		if cause, ok := errors.AsType[*net.OpError](err); ok {
			return fmt.Errorf("%w (%w)", ErrUnavailable, cause.Err)
		}
		return fmt.Errorf("%w (no connection was made: check the host, the port and TLS in its URL)", ErrUnavailable)
	}
	if _, ok := errors.AsType[*net.OpError](err); ok || errors.Is(err, driver.ErrBadConn) || errors.Is(err, sql.ErrConnDone) ||
		errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed) {
		return errConnectionLost
	}
	if before, _, ok := strings.Cut(err.Error(), ": unable to encode "); ok {
		return errors.New(before + ": its type does not fit the column")
	}
	return err
}

var errConnectionLost = fmt.Errorf("%w (the connection was lost)", ErrUnavailable)

// explainServer goes by appendix A of PostgreSQL's manual.
func explainServer(err *pgconn.PgError) error {
	switch class := err.Code[:min(2, len(err.Code))]; {
	case err.Code == "53100":
		return ErrFull
	case err.Code == "57P01" || err.Code == "57P02" || err.Code == "25P03":
		return errConnectionLost
	case err.Code == "53300":
		return fmt.Errorf("%w (it has too many connections: raise max_connections)", ErrUnavailable)
	case class == "57" || class == "08":
		return fmt.Errorf("%w (%w)", ErrUnavailable, err)
	case class == "28" || class == "3D":
		return fmt.Errorf("the server refuses the role, password or database of the URL (SQLSTATE %s)", err.Code)
	case class == "22":
		return fmt.Errorf("a value does not fit its column, such as text that is not UTF-8 or holds a zero byte (SQLSTATE %s)", err.Code)
	}
	return err
}

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}

func isBusy(err error) bool { return sqliteCode(err) == sqlite3.SQLITE_BUSY }
