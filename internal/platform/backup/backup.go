// Package backup copies the homes in a scheme's folder: to a file while they
// run, back from that file, and from SQLite to PostgreSQL. It knows no compartment.
//
// A backup is a gzipped tar file, inside age encryption if it has a passphrase.
// It holds a manifest, the folder's files, and for each home its files and the
// dump of its store, in parts. Either back end restores what the other wrote.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const format = 1

// A Manifest describes a backup.
type Manifest struct {
	Format int       `json:"format"`
	Taken  time.Time `json:"taken"` // when it began
	Keys   bool      `json:"keys"`
	Homes  []string  `json:"homes"`
	// Absent are the scheme's homes that the backup does not hold.
	Absent []string `json:"absent,omitempty"`
	// Stores are the scheme's homes, held or absent, that have a store.
	Stores []string `json:"stores"`
	// Fingerprints has the SHA-256 of each key that was left out, by its path.
	Fingerprints map[string][]byte `json:"fingerprints,omitempty"`
}

// A Copied is a store that was copied, with the count and checksum of each table.
type Copied struct {
	Home   string
	Tables []store.Table
}

// A Layout is what this package must know of a scheme. Paths have slashes and
// start in the scheme's folder.
type Layout struct {
	// Anchor is the file without which the folder is no scheme.
	Anchor string
	// Public are the files that hold no secret. Every other file counts as a key.
	Public []string
	// Transient are files that say something about a running process.
	Transient []string
	// Last are the homes that others write to, in the order in which to copy them.
	// Each store is copied at its own moment, and a message that leaves an outbox
	// in between must be in the sender's copy or in the receiver's.
	Last []string
}

// An Order says what to back up.
type Order struct {
	Dir         string
	Only        []string // all homes if empty
	WithoutKeys bool
	Passphrase  []byte // needed with keys
	Work        int    // the passphrase's work factor, by default age's
	Now         time.Time
}

// Write makes a backup, while the homes may be in use.
func (l Layout) Write(ctx context.Context, to io.Writer, order Order) (copied []Copied, err error) {
	if !order.WithoutKeys && len(order.Passphrase) == 0 {
		return nil, errors.New("a backup with keys needs a passphrase")
	}
	manifest, err := l.plan(order)
	if err != nil {
		return nil, err
	}
	w, err := newArchiveWriter(to, order, manifest)
	if err != nil {
		return nil, err
	}
	written := map[string]bool{}
	writeFiles := func(name string) error {
		return eachFile(order.Dir, name, func(file string, content []byte) error {
			if written[file] || slices.Contains(l.Transient, file) || order.WithoutKeys && !slices.Contains(l.Public, file) {
				return nil
			}
			written[file] = true
			return w.add(path.Join(filesFolder, file), content)
		})
	}
	if err := writeFiles(schemeItself); err != nil {
		return nil, err
	}
	for _, name := range manifest.Homes {
		// Files go before the store, because a checkpoint that is newer than its
		// log reads as truncation; and new ones after it, because rows may need them.
		if err := writeFiles(name); err != nil {
			return nil, err
		}
		tables, err := writeStore(ctx, w, home.At(order.Dir, name))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if tables != nil {
			copied = append(copied, Copied{name, tables})
		}
		// Of the public files, one that is new may be such a checkpoint.
		for _, file := range l.Public {
			written[file] = written[file] || isIn(name, file)
		}
		if err := writeFiles(name); err != nil {
			return nil, err
		}
	}
	return copied, w.close()
}

func (l Layout) plan(order Order) (m Manifest, err error) {
	m = Manifest{Format: format, Taken: order.Now.UTC().Truncate(time.Second), Keys: !order.WithoutKeys, Fingerprints: map[string][]byte{}}
	homes, err := home.All(order.Dir)
	if err != nil {
		return m, err
	}
	var names []string
	for _, h := range homes {
		if names = append(names, h.Name); hasStore(h) {
			m.Stores = append(m.Stores, h.Name)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return slices.Index(l.Last, a) - slices.Index(l.Last, b) })
	if m.Homes, m.Absent, err = choose(names, order.Only); err != nil || m.Keys {
		return m, err
	}
	for _, name := range m.Homes {
		err := eachFile(order.Dir, name, func(file string, content []byte) error {
			if len(content) >= minKeySize && !slices.Contains(l.Public, file) {
				m.Fingerprints[file] = fingerprint(content)
			}
			return nil
		})
		if err != nil {
			return m, err
		}
	}
	return m, nil
}

func hasStore(h *home.Home) bool {
	_, err := h.Existing()
	return !errors.Is(err, fs.ErrNotExist)
}

func choose(names, only []string) (chosen, others []string, err error) {
	for _, name := range only {
		if !slices.Contains(names, name) {
			return nil, nil, fmt.Errorf("there is no compartment %q; there are %v", name, slices.Sorted(slices.Values(names)))
		}
	}
	for _, name := range names {
		if len(only) == 0 || slices.Contains(only, name) {
			chosen = append(chosen, name)
		} else {
			others = append(others, name)
		}
	}
	return chosen, others, nil
}

func writeStore(ctx context.Context, w *archiveWriter, h *home.Home) ([]store.Table, error) {
	at, err := h.Existing()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	db, err := store.OpenReadOnly(ctx, at)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	parts := w.parts(h.Name)
	tables, err := db.Dump(ctx, parts)
	if err != nil {
		return nil, err
	}
	return tables, parts.Flush()
}
