package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// milestoneEvery is about how many records lie between two kept checkpoints.
const milestoneEvery = 1000

// A head is a signed checkpoint and the frontier that was found to match it.
type head struct {
	signed checkpoint.Signed
	checkpoint.Frontier
}

func damaged(cause error) error {
	return fmt.Errorf("%w; the log takes no more records: run 'sluier audit verify', keep the files as evidence and report an incident", cause)
}

// start makes the log if there is no trace of one, and checks its head.
func (l *Log) start(ctx context.Context) error {
	err := l.db.Write(ctx, func(tx *store.Tx) error {
		made, err := tx.Exec(ctx, `INSERT INTO head (id, size, checkpoint) VALUES (1, 0, '') ON CONFLICT DO NOTHING`)
		if err != nil {
			return err
		}
		if made == 1 {
			return l.create(ctx, tx)
		}
		l.keys, err = readKeys(l.home.Vault)
		return err
	})
	if err != nil {
		return err
	}
	return l.copyCheckpoint(ctx)
}

func (l *Log) create(ctx context.Context, tx *store.Tx) (err error) {
	var used bool
	if err := tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM hashes) OR EXISTS (SELECT 1 FROM records)`).Scan(&used); err != nil {
		return err
	}
	if used {
		return damaged(errors.New("the store has lost its checkpoint"))
	}
	if err := makeKeys(l.home.Vault, l.config.Origin); err != nil {
		return err
	}
	if l.keys, err = readKeys(l.home.Vault); err != nil {
		return err
	}
	var empty head
	if err := l.sign(ctx, tx, &empty, 0); err != nil {
		return err
	}
	if _, err := l.home.Vault.Once(checkpointFile, func() ([]byte, error) { return []byte(empty.signed), nil }); err != nil {
		return err
	}
	_, _, err = l.lockHead(ctx, tx)
	return err
}

// lockHead makes other processes wait for tx, and returns the head and the
// copy of the checkpoint. A head that this process did not write must extend
// both that copy and the last head that this process saw.
func (l *Log) lockHead(ctx context.Context, tx *store.Tx) (h head, copied checkpoint.Signed, err error) {
	if err := tx.Row(ctx, `UPDATE head SET size = size RETURNING checkpoint`).Scan(&h.signed); err != nil {
		return h, "", fmt.Errorf("read the checkpoint: %w", err)
	}
	file, err := l.home.Vault.Get(checkpointFile)
	if errors.Is(err, fs.ErrNotExist) {
		return h, "", damaged(fmt.Errorf("the copy of the last checkpoint is missing (%w)", err))
	}
	if err != nil {
		return h, "", err
	}
	copied = checkpoint.Signed(file)
	if h.signed != "" && h.signed == l.known.signed && h.signed == copied {
		return l.known, copied, nil
	}

	tree, err := checkpoint.Open(h.signed, l.keys.verifier)
	if err != nil {
		return h, "", damaged(err)
	}
	last, err := checkpoint.Open(copied, l.keys.verifier)
	if err != nil {
		return h, "", damaged(fmt.Errorf("the copy of the last checkpoint: %w", err))
	}
	hashes := storedHashes(ctx, tx)
	for _, earlier := range []tlog.Tree{last, l.known.Tree()} {
		if _, err := proveExtends(tree, earlier, hashes); err != nil {
			return h, "", damaged(err)
		}
	}
	if h.Frontier, err = checkpoint.ReadFrontier(tree.N, hashes); err != nil {
		return h, "", damaged(err)
	}
	if h.Tree() != tree {
		return h, "", damaged(errors.New("the stored tree does not match its checkpoint"))
	}
	return h, copied, nil
}

func proveExtends(tree, earlier tlog.Tree, hashes tlog.HashReader) (*checkpoint.Consistency, error) {
	if earlier.N > tree.N {
		return nil, fmt.Errorf("the log has %d records, but a checkpoint of %d was signed", tree.N, earlier.N)
	}
	proof, err := checkpoint.ProveConsistency(tree, earlier.N, hashes)
	if err != nil {
		return nil, err
	}
	return proof, proof.Check(tree, earlier)
}

// sign makes h, which has grown from an earlier size, the store's head.
func (l *Log) sign(ctx context.Context, tx *store.Tx, h *head, earlier int64) (err error) {
	if h.signed, err = checkpoint.Sign(h.Tree(), l.keys.signer); err != nil {
		return err
	}
	if h.Size()/milestoneEvery > earlier/milestoneEvery {
		if _, err := tx.Exec(ctx, `INSERT INTO milestones (size, checkpoint) VALUES ($1, $2)`, h.Size(), h.signed); err != nil {
			return err
		}
	}
	_, err = tx.Exec(ctx, `UPDATE head SET size = $1, checkpoint = $2`, h.Size(), h.signed)
	return err
}

// copyCheckpoint brings the copy in the vault up to the committed head. It
// follows the commit, so that a crash cannot leave the copy ahead of the store,
// and holds the lock, so that a slower process cannot set the copy back.
func (l *Log) copyCheckpoint(ctx context.Context) error {
	return l.db.Write(ctx, func(tx *store.Tx) error {
		h, copied, err := l.lockHead(ctx, tx)
		if err != nil {
			return err
		}
		if l.known = h; copied == h.signed {
			return nil
		}
		return l.home.Vault.Put(checkpointFile, []byte(h.signed))
	})
}

// currentTree returns the latest checkpoint, for a reader.
func (l *Log) currentTree(ctx context.Context) (signed checkpoint.Signed, tree tlog.Tree, err error) {
	if err := l.db.Row(ctx, `SELECT checkpoint FROM head`).Scan(&signed); err != nil {
		return "", tree, err
	}
	tree, err = checkpoint.Open(signed, l.keys.verifier)
	return signed, tree, err
}
