package audit

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// Copies of the checkpoint, in the vault, show when the database is rolled back
// or replaced. They are made after a commit, so they are never ahead of the
// store, and a replica with a vault of its own vouches for what it answered.
const (
	// latestFile follows every commit, and costs no wait for the disk.
	latestFile = "checkpoint.latest"
	// checkpointFile is what remains if a power cut breaks the other.
	checkpointFile = "checkpoint"
	syncCopyEvery  = time.Second
)

// PublicFiles are the files in the log's vault that hold no secret, and belong
// with a copy of its store.
var PublicFiles = []string{publicKeyFile, checkpointFile, latestFile}

// LastCheckpoint returns the origin, size and root of the newest copy in a
// log's vault, on one line, or nothing if there is none.
func LastCheckpoint(secrets vault.Vault) string {
	key, err := readPublicKey(secrets)
	if err != nil {
		return ""
	}
	var last tlog.Tree
	for _, name := range []string{checkpointFile, latestFile} {
		file, _ := secrets.Get(name) // a missing one does not open
		if tree, err := checkpoint.Open(checkpoint.Signed(file), key); err == nil && tree.N > last.N {
			last = tree
		}
	}
	if last.N == 0 {
		return ""
	}
	return fmt.Sprintf("%s %d %s", key.Name(), last.N, last.Hash)
}

// copies remembers what this process found or put in the two files.
type copies struct {
	synced, latest signedTree
	syncedAt       time.Time
}

type signedTree struct {
	signed checkpoint.Signed
	tlog.Tree
}

// unseenCopies returns the copies that this process has yet to hold against the store.
func (l *Log) unseenCopies() (seen copies, unseen []tlog.Tree, err error) {
	seen = l.copies
	synced, err := l.home.Vault.Get(checkpointFile)
	if errors.Is(err, fs.ErrNotExist) {
		return seen, nil, damaged(fmt.Errorf("the copy of the last checkpoint is missing (%w)", err))
	}
	if err != nil {
		return seen, nil, err
	}
	if signed := checkpoint.Signed(synced); signed == "" || signed != seen.synced.signed {
		tree, err := checkpoint.Open(signed, l.keys.verifier)
		if err != nil {
			return seen, nil, damaged(fmt.Errorf("the copy of the last checkpoint: %w", err))
		}
		seen.synced, unseen = signedTree{signed, tree}, append(unseen, tree)
	}
	latest, err := l.home.Vault.Get(latestFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return seen, nil, err
	}
	if found := l.openLatest(latest); found.signed != "" && found.signed != seen.latest.signed {
		seen.latest, unseen = found, append([]tlog.Tree{found.Tree}, unseen...)
	}
	return seen, unseen, nil
}

// openLatest takes a broken file for a missing one.
func (l *Log) openLatest(file []byte) signedTree {
	signed := checkpoint.Signed(file)
	if signed == l.copies.latest.signed {
		return l.copies.latest
	}
	if tree, err := checkpoint.Open(signed, l.keys.verifier); err == nil {
		return signedTree{signed, tree}
	}
	return signedTree{}
}

// copyCheckpoint brings the copies up to the head that this process has
// committed, unless a process that shares the vault has brought them further.
func (l *Log) copyCheckpoint() error {
	head, now := signedTree{l.known.signed, l.known.Tree()}, l.home.Now()
	next := l.copies
	err := l.home.Vault.Update(latestFile, func(old []byte) ([]byte, error) {
		if l.openLatest(old).N > head.N {
			return nil, nil
		}
		if next.latest = head; now.Sub(next.syncedAt).Abs() < syncCopyEvery || next.synced.signed == head.signed {
			return []byte(head.signed), nil
		}
		next.synced, next.syncedAt = head, now
		return []byte(head.signed), l.home.Vault.Public().Put(checkpointFile, []byte(head.signed))
	})
	if err == nil {
		l.copies = next
	}
	return err
}
