package audit

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

const (
	// milestoneEvery is about how many records lie between two kept checkpoints.
	milestoneEvery = 1000
	// catchUpWithin is the number of new records up to which reading their
	// leaves takes fewer queries than a proof.
	catchUpWithin = 64
)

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
		if l.keys, err = readKeys(l.home.Vault); err != nil {
			return err
		}
		l.known, err = l.readHead(ctx, tx)
		return err
	})
	if err != nil {
		return err
	}
	return l.copyCheckpoint()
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
	if _, err := l.home.Vault.Public().Once(checkpointFile, func() ([]byte, error) { return []byte(empty.signed), nil }); err != nil {
		return err
	}
	l.known, err = l.readHead(ctx, tx)
	return err
}

// readHead returns the head, which stays as it is until tx ends. A head that
// this process did not write must extend both the last one that it saw and the
// copies in its vault.
func (l *Log) readHead(ctx context.Context, tx *store.Tx) (h head, err error) {
	if err := tx.Row(ctx, `SELECT checkpoint FROM head`).Scan(&h.signed); err != nil {
		return h, fmt.Errorf("read the checkpoint: %w", err)
	}
	seen, unseen, err := l.unseenCopies()
	if err != nil {
		return h, err
	}
	if h.signed != "" && h.signed == l.known.signed && len(unseen) == 0 {
		return l.known, nil
	}
	tree, err := checkpoint.Open(h.signed, l.keys.verifier)
	if err != nil {
		return h, damaged(err)
	}
	hashes := storedHashes(ctx, tx)
	if h.Frontier, err = l.catchUp(tree, hashes); err != nil {
		return h, unsound(err)
	}
	for _, copied := range unseen {
		if copied != tree {
			if _, err := proveExtends(tree, copied, hashes); err != nil {
				return h, unsound(err)
			}
		}
	}
	l.copies = seen
	return h, nil
}

// catchUp returns the frontier of a tree that extends the known one. When
// replicas take turns, it costs a query for each commit of the others.
func (l *Log) catchUp(tree tlog.Tree, hashes tlog.HashReader) (f checkpoint.Frontier, err error) {
	if f = l.known.Frontier; f.Size() > 0 && f.Size() <= tree.N && tree.N-f.Size() <= catchUpWithin {
		for f.Size() < tree.N {
			leaf, err := hashes.ReadHashes([]int64{tlog.StoredHashIndex(0, f.Size())})
			if err != nil {
				return f, err
			}
			f.Append(nil, leaf[0])
		}
	} else {
		if _, err := proveExtends(tree, f.Tree(), hashes); err != nil {
			return f, err
		}
		if f, err = checkpoint.ReadFrontier(tree.N, hashes); err != nil {
			return f, err
		}
	}
	if f.Tree() != tree {
		return f, errors.New("the stored tree does not match its checkpoint")
	}
	return f, nil
}

// unsound does not take an outage for an incident.
func unsound(err error) error {
	if errors.Is(err, store.ErrUnavailable) {
		return err
	}
	return damaged(err)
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

// currentTree returns the latest checkpoint, for a reader.
func (l *Log) currentTree(ctx context.Context) (signed checkpoint.Signed, tree tlog.Tree, err error) {
	if err := l.db.Row(ctx, `SELECT checkpoint FROM head`).Scan(&signed); err != nil {
		return "", tree, err
	}
	tree, err = checkpoint.Open(signed, l.keys.verifier)
	return signed, tree, err
}
