// Package audit is the tamper-evident log of every action in a scheme.
//
// Records are the leaves of a Merkle tree. [Log.Record] returns once the
// record and a signed checkpoint that covers it are on disk, and that checkpoint
// has been copied to the vault. Any number of processes may append to one
// store. None of them signs a tree that does not extend the last one.
//
// Staff read through [api.AuditReader], which logs every read. Outside
// applications write through [Log.BackRoutes]. [Verify] checks a whole log
// without writing to it, [Log.Prove] serves an auditor who has no access, and
// [Log.Expire] is the one way in which a record is deleted.
package audit

import (
	"context"
	"embed"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// application is the name under which the log writes about itself.
const application = "audit"

//go:embed migrations
var migrations embed.FS

// A Log is the audit compartment. It is safe for concurrent use.
type Log struct {
	home      *home.Home
	config    Config
	zone      *time.Location
	db        *store.DB
	keys      keys
	addresses *vault.Key
	subjects  *vault.Key
	drifters  drifters
	queue     queue
	months    *store.Monthly

	// Only for whoever is committing.
	known  head // the last one checked or written
	copies copies
}

var (
	_ api.Audit       = (*Log)(nil)
	_ api.AuditReader = (*Log)(nil)
)

// Open opens the log, making it the first time. It refuses one that does not
// extend its last checkpoint.
func Open(ctx context.Context, h *home.Home, config Config) (*Log, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	l := &Log{home: h, config: config}
	if l.zone, err = time.LoadLocation(config.TimeZone); err != nil {
		return nil, fmt.Errorf("the audit log's time_zone must be a name like Europe/Amsterdam: %w", err)
	}
	if l.db, err = h.OpenStore(ctx, migrations); err != nil {
		return nil, err
	}
	l.months = l.db.Monthly("records")
	if err := l.db.ExpectHeavyWrites(ctx); err != nil {
		return nil, err
	}
	if err := l.start(ctx); err != nil {
		return nil, fmt.Errorf("open the audit log: %w", err)
	}
	if l.addresses, err = h.Vault.Key("addresses"); err != nil {
		return nil, err
	}
	if l.subjects, err = h.Vault.Key("subjects"); err != nil {
		return nil, err
	}
	h.Every(24*time.Hour, "warn of an overdue review", l.warnIfOverdue)
	if config.SIEM != (SIEM{}) {
		if err := l.startForwarding(config.SIEM); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Record implements [api.Audit]. It writes even if ctx has ended, so that
// hanging up does not keep an attempt out of the log. Repeating an event under
// its ID does nothing; another event under that ID is [api.ErrExists].
func (l *Log) Record(_ context.Context, event api.AuditEvent) error {
	d, err := l.draft(event)
	if err != nil {
		return err
	}
	if err := l.append(d); err != nil {
		return err
	}
	// An old event may have waited in a spool; only one from the future shows a drift.
	l.checkClock(d.Application, max(d.Time.Sub(d.Received), 0))
	return nil
}

// Newest returns the last n records, newest first. It leaves no trace in the
// log, so it is for the sandbox's fictional citizens, not for staff.
func (l *Log) Newest(ctx context.Context, n int) ([]api.AuditRecord, error) {
	return store.All(ctx, l.db, scanRecord, `SELECT body FROM records ORDER BY sequence DESC LIMIT $1`, max(n, 0))
}
