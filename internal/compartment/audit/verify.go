package audit

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/mod/sumdb/note"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// A Verification is what a verifier brings from outside. The zero value checks
// the log against its own checkpoints, which does not expose someone who has
// its key, or who rolled back the store and the vault together.
type Verification struct {
	Key         note.Verifier       // instead of the one in the vault
	Checkpoints []checkpoint.Signed // that another party kept
	Progress    func(done, total int64)
}

// OpenReadOnly opens a log's store for [Verify], in such a way that it cannot be
// made, migrated or changed. It may be in use, or on a read-only medium.
func OpenReadOnly(ctx context.Context, at store.Location) (*store.DB, error) {
	db, err := store.OpenReadOnly(ctx, at)
	if err != nil {
		return nil, err
	}
	if err := db.CheckFormat(ctx, migrations); err != nil {
		return nil, errors.Join(fmt.Errorf("open the audit log: %w", err), db.Close())
	}
	return db, nil
}

// Verify checks every record, search column and hash of a log against its
// signed checkpoints, in constant memory. It only reads, and the log may be in
// use. An error means that it could not finish; damage is in the report.
func Verify(ctx context.Context, db store.Querier, secrets vault.Vault, v Verification) (Report, error) {
	w := &walk{db: db, key: v.Key, progress: v.Progress}
	if w.key == nil {
		var err error
		if w.key, err = readPublicKey(secrets); err != nil {
			return Report{}, fmt.Errorf("read the log's public key, or give one that you kept: %w", err)
		}
	}
	for _, signed := range v.Checkpoints {
		tree, err := checkpoint.Open(signed, w.key)
		if err != nil {
			return Report{}, fmt.Errorf("%w; it is the wrong file, or the log and its key were replaced", err)
		}
		w.outside.expect(tree)
	}
	// The copy follows the store, so in a running log it must be read first.
	copied, err := secrets.Get(checkpointFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Report{}, err
	}
	if w.report.Tree, err = checkpoint.Open(checkpoint.Signed(copied), w.key); err != nil {
		w.report.add(BadCopy, 0, 0)
	} else {
		w.own.expect(w.report.Tree)
	}
	if copied, err = secrets.Get(latestFile); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Report{}, err
	}
	if latest, broken := checkpoint.Open(checkpoint.Signed(copied), w.key); broken == nil && latest.N > w.report.Tree.N {
		w.report.Tree = latest
		w.own.expect(latest)
	}

	// The second pass reads what was appended during the first, which may
	// account for records that retention deleted meanwhile.
	for range 2 {
		if err := w.toHead(ctx); err != nil {
			return Report{}, fmt.Errorf("read the audit log from record %d: %w", w.tree.Size(), err)
		}
	}
	if err := w.findInserted(ctx); err != nil {
		return Report{}, err
	}
	w.report.settle()
	for _, unreached := range append(w.own.ahead, w.outside.ahead...) {
		w.report.add(Truncated, w.tree.Size(), unreached.N)
	}
	return w.report, nil
}

// toHead walks to the store's checkpoint or, failing that, to its copy.
func (w *walk) toHead(ctx context.Context) error {
	var size int64
	var signed checkpoint.Signed
	if err := w.db.Row(ctx, `SELECT size, checkpoint FROM head`).Scan(&size, &signed); err != nil && !errors.Is(err, store.ErrNoRows) {
		return err
	}
	tree, err := checkpoint.Open(signed, w.key)
	if err != nil || tree.N != size || tree.N < w.tree.Size() {
		w.report.add(BadHead, 0, 0)
	} else {
		w.report.Tree = tree
		w.own.expect(tree)
	}
	return w.to(ctx, w.report.Tree.N)
}

// findInserted looks for rows that a search would show and no checkpoint covers.
func (w *walk) findInserted(ctx context.Context) error {
	for _, outside := range []string{`sequence < 0`, `sequence >= (SELECT size FROM head)`} {
		var first, last sql.NullInt64
		if err := w.db.Row(ctx, `SELECT MIN(sequence), MAX(sequence) FROM records WHERE `+outside).Scan(&first, &last); err != nil {
			return err
		}
		if first.Valid {
			w.report.add(Inserted, first.Int64, last.Int64+1)
		}
	}
	return nil
}
