package registry

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/tables"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

const (
	batchSize  = 1000
	batchLease = 10 * time.Minute
	indexFile  = "index.csv"
)

// A Batch is a folder of letters for the printer.
type Batch struct {
	Number  int64
	Folder  string
	Letters int
}

// ExportNext writes the next batch as a folder in dir, or gives
// [api.ErrNotFound] if no letter waits. A batch that was cut short comes again
// under the same number.
func (r *Register) ExportNext(ctx context.Context, dir string) (Batch, error) {
	number, err := r.claimBatch(ctx)
	if err != nil {
		return Batch{}, err
	}
	batch, err := r.Export(ctx, number, dir)
	var due time.Time
	if err != nil {
		due = r.home.Now()
	}
	_, release := r.db.Exec(context.WithoutCancel(ctx), "UPDATE batches SET due_at = $1 WHERE id = $2", due, number)
	return batch, errors.Join(err, release)
}

func (r *Register) claimBatch(ctx context.Context) (number int64, err error) {
	now := r.home.Now()
	err = r.db.Write(ctx, func(tx *store.Tx) error {
		err := tx.Row(ctx, `
			UPDATE batches SET due_at = $1 WHERE due_at <= $2 AND id = (
				SELECT min(id) FROM batches WHERE due_at <= $2
				AND EXISTS (SELECT 1 FROM letters WHERE batch = batches.id AND letters.created_at > $3))
			RETURNING id`, now.Add(batchLease), now, r.letterHorizon()).Scan(&number)
		if !errors.Is(err, store.ErrNoRows) {
			return err
		}
		if number, err = nextPosition(ctx, tx, "batches"); err != nil {
			return err
		}
		letters, err := tx.Exec(ctx, `
			UPDATE letters SET batch = $1 WHERE position IN (
				SELECT position FROM letters WHERE batch IS NULL AND created_at > $2 ORDER BY position LIMIT $3)`,
			number, r.letterHorizon(), batchSize)
		if err != nil {
			return err
		}
		if letters == 0 {
			return fmt.Errorf("a letter to export was %w", api.ErrNotFound)
		}
		_, err = tx.Exec(ctx, "INSERT INTO batches (id, due_at, created_at) VALUES ($1, $2, $3)", number, now.Add(batchLease), now)
		return err
	})
	return number, err
}

// Export writes a batch, which may have been exported before. Its folder appears
// whole or not at all.
func (r *Register) Export(ctx context.Context, number int64, dir string) (Batch, error) {
	letters, err := store.All(ctx, r.db, r.scanLetter,
		"SELECT position, content FROM letters WHERE batch = $1 AND created_at > $2 ORDER BY position", number, r.letterHorizon())
	if err != nil {
		return Batch{}, err
	}
	if len(letters) == 0 {
		return Batch{}, fmt.Errorf("batch %d was %w: it was never made, or its letters are past their retention", number, api.ErrNotFound)
	}
	name := fmt.Sprintf("letters-%06d", number)
	batch, partial := Batch{number, filepath.Join(dir, name), len(letters)}, filepath.Join(dir, "."+name)
	if _, err := os.Lstat(batch.Folder); err == nil {
		return Batch{}, fmt.Errorf("%s %w; move it away or name another folder", batch.Folder, api.ErrExists)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return Batch{}, err
	}
	if err = os.RemoveAll(partial); err == nil {
		err = r.writeBatch(ctx, letters, vault.At(partial))
	}
	if err == nil {
		err = os.Rename(partial, batch.Folder)
	}
	if err != nil {
		return Batch{}, errors.Join(err, os.RemoveAll(partial))
	}
	return batch, nil
}

// writeBatch writes to a vault, whose files are private and on disk when it returns.
func (r *Register) writeBatch(ctx context.Context, letters []Letter, folder vault.Vault) error {
	var text bytes.Buffer
	index := tables.NewWriter(&text)
	if err := index.Write("file", "pages", "language", "sha256"); err != nil {
		return err
	}
	for _, l := range letters {
		file, pageCount, err := r.stationery().PDF(l.Letter, l.Reference())
		if err != nil {
			return err
		}
		name, sum := l.Reference()+".pdf", sha256.Sum256(file)
		err = errors.Join(ctx.Err(), folder.Put(name, file),
			index.Write(name, strconv.Itoa(pageCount), string(l.Language), hex.EncodeToString(sum[:])))
		if err != nil {
			return err
		}
	}
	if err := index.Flush(); err != nil {
		return err
	}
	return folder.Put(indexFile, text.Bytes())
}
