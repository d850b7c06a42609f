package scheme

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

func layout() backup.Layout {
	l := backup.Layout{
		Anchor: settingsFile, Public: []string{settingsFile}, Transient: []string{"sandbox.json"},
		Last: []string{"registry", "status", "inspection", "history", "keys", "audit"},
	}
	for _, file := range audit.PublicFiles {
		l.Public = append(l.Public, path.Join("audit", home.VaultFolder, file))
	}
	return l
}

// Backup writes a backup of the scheme, which other processes may be serving.
func (s *Scheme) Backup(ctx context.Context, to io.Writer, order backup.Order) ([]backup.Copied, error) {
	// A compartment's folder may have come to this machine alone.
	if _, err := os.Stat(filepath.Join(s.Dir, settingsFile)); errors.Is(err, fs.ErrNotExist) {
		if err := s.saveShared(s.Dir); err != nil {
			return nil, err
		}
	}
	order.Dir, order.Now = s.Dir, s.Now()
	return layout().Write(ctx, to, order)
}

// Restore puts compartments back from a backup. Opening the scheme after that
// voids what was single-use, records the restore, and holds card logins until
// [Scheme.AcknowledgeRestore].
func Restore(ctx context.Context, from io.Reader, to backup.Return, now time.Time) (backup.Result, error) {
	to.Mark = home.Restore{
		ID: rand.Text(), At: now.UTC().Truncate(time.Second), Actor: Operator(),
		Checkpoint: audit.LastCheckpoint(home.At(to.Dir, "audit").Vault),
	}
	return layout().Restore(ctx, from, to)
}

// Move copies a scheme that is at rest to a new folder, with its stores in
// PostgreSQL, and records that in the copy's audit log.
func Move(ctx context.Context, from string, to Config, servers backup.Servers) ([]backup.Copied, error) {
	if _, err := Prepare(Config{Dir: from, Log: to.Log}); err != nil {
		return nil, err
	}
	copied, err := backup.Move(ctx, from, to.Dir, servers)
	if err != nil {
		return nil, err
	}
	s, err := Open(ctx, to)
	if err == nil {
		err = errors.Join(s.Record(ctx, api.AuditEvent{
			Kind: api.KindTechnicalManagement, Actor: Operator(), Action: api.ActionUpdate,
			Object: "storage", Content: fmt.Sprintf("%d stores moved to PostgreSQL", len(copied)), Outcome: api.Success,
		}), s.Close())
	}
	if err != nil {
		err = fmt.Errorf("the copy in %s is complete, but does not open: %w", to.Dir, err)
	}
	return copied, err
}
