// Package fallback decides what a writer does when the audit log fails: stop,
// keep the event for later, or carry on without it.
//
// Put [Wrap] between a compartment and its [api.Audit]. Whatever the mode, a
// login fails closed, and the log's refusal of an event reaches its writer.
package fallback

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

//go:embed migrations
var migrations embed.FS

// A Mode is a behaviour for when the log fails.
type Mode string

// The modes.
const (
	Stop     Mode = "stop"     // the action fails
	Spool    Mode = "spool"    // the event is kept on the writer's disk, and sent later
	Continue Mode = "continue" // the event is lost, and the gap is recorded later
)

// Config holds the settings. The zero value stops.
type Config struct {
	Mode Mode `koanf:"mode"`
	// MaxSpool is how many events may wait before Spool acts as Stop: a million by default.
	MaxSpool int64 `koanf:"max_spool"`
}

type writer struct {
	config Config
	log    api.Audit
	home   *home.Home
	db     *store.DB
	key    *vault.Key

	mu  sync.Mutex
	gap gap
}

// Wrap returns log with a behaviour for when it fails. It needs a home of its
// own, whose job catches up with the log; Stop makes no use of that. So let a
// spool empty before changing to Stop.
func Wrap(ctx context.Context, h *home.Home, log api.Audit, config Config) (_ api.Audit, err error) {
	switch config.Mode {
	case "", Stop:
		return log, nil
	case Spool, Continue:
	default:
		return nil, fmt.Errorf("when logging fails the mode is %s, %s or %s, not %q", Stop, Spool, Continue, config.Mode)
	}
	config.MaxSpool = cmp.Or(config.MaxSpool, 1_000_000)
	w := &writer{config: config, log: log, home: h}
	if w.db, err = h.OpenStore(ctx, migrations); err != nil {
		return nil, err
	}
	if w.key, err = h.Vault.Key("spool"); err != nil {
		return nil, err
	}
	h.Every(5*time.Second, "catch up with the audit log", w.catchUp)
	return w, nil
}

func refused(err error) bool { return errors.As(err, new(api.Error)) }

// Record implements [api.Audit].
func (w *writer) Record(ctx context.Context, event api.AuditEvent) error {
	// A write that failed may have arrived. Under the same id it counts once.
	if event.ID == "" {
		event.ID = newID()
	}
	err := w.log.Record(ctx, event)
	if err == nil || refused(err) || event.Action == api.ActionLogin {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	if w.config.Mode == Continue {
		w.lose(ctx, event.Application, err)
		return nil
	}
	if spoolErr := w.keep(ctx, event.ID, event); spoolErr != nil {
		return errors.Join(err, spoolErr)
	}
	return nil
}

func newID() string { return uuid.Must(uuid.NewV7()).String() }

func (w *writer) catchUp(ctx context.Context) error {
	if err := w.closeGap(ctx); err != nil {
		return err
	}
	return w.drain(ctx)
}
