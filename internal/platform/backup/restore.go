package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Refusals that a field of [Return] lifts.
var (
	ErrOccupied    = errors.New("it has a store already")
	ErrChangedKeys = errors.New("the backup has no keys, and these are missing or have changed since")
)

// A Return says what to restore, and where.
type Return struct {
	Dir        string
	Only       []string // all homes in the backup if empty
	Passphrase []byte
	Servers    Servers
	// Replace allows for homes that have a store. They are set aside, not deleted.
	Replace bool
	// ChangedKeys allows for keys that were rotated or withdrawn after a backup without keys.
	ChangedKeys bool
	// Mark is recorded in each store, with the backup's time as Since.
	Mark home.Restore
}

// A Result is what a restore did.
type Result struct {
	Manifest Manifest
	Copied   []Copied
	Aside    string   // the folder with the homes that were replaced, if any
	Missing  []string // the scheme's homes that are still not in its folder, or there without their store
}

// Restore puts homes back from a backup. The folder changes only once the whole
// file has been read and every table has been checked.
func (l Layout) Restore(ctx context.Context, from io.Reader, to Return) (result Result, err error) {
	archive, manifest, err := openArchive(from, to.Passphrase)
	if err != nil {
		return result, err
	}
	result.Manifest, to.Mark.Since = manifest, manifest.Taken
	if to.Only, _, err = choose(manifest.Homes, to.Only); err != nil {
		return result, fmt.Errorf("in the backup %w", err)
	}
	if err := to.Servers.check(to.Only); err != nil {
		return result, err
	}
	if err := to.checkRoom(ctx); err != nil {
		return result, err
	}
	s, err := newStage(to.Dir, to.Servers)
	if err != nil {
		return result, err
	}
	if !manifest.Keys {
		err = l.keepKeys(s, manifest, to)
	}
	if err == nil {
		result.Copied, err = s.unpack(ctx, archive, manifest, to)
	}
	if err == nil {
		err = to.checkRoom(ctx) // hours may have passed
	}
	if err != nil {
		return result, s.discard(ctx, err)
	}
	if result.Aside, err = l.publish(s, to); err != nil {
		return result, fmt.Errorf("the restore stopped half way, and nothing is lost; mend this and restore again: %w", err)
	}
	result.Missing = slices.DeleteFunc(slices.Concat(manifest.Homes, manifest.Absent), func(name string) bool {
		return hasStore(home.At(to.Dir, name)) || exists(filepath.Join(to.Dir, name)) && !slices.Contains(manifest.Stores, name)
	})
	return result, os.RemoveAll(s.dir)
}

func (to Return) checkRoom(ctx context.Context) error {
	for _, name := range to.Only {
		if err := to.checkHome(ctx, home.At(to.Dir, name)); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (to Return) checkHome(ctx context.Context, h *home.Home) error {
	at, err := h.Existing()
	_, wasPostgres := at.(store.URL)
	switch _, toPostgres := to.Servers.of(h.Name); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case !to.Replace:
		return ErrOccupied
	case err != nil:
		return err
	case wasPostgres && !toPostgres:
		return errors.New("its store is in PostgreSQL: give the server for the restored one")
	}
	// Any other failure is likely why it is being restored.
	db, err := store.OpenAlone(ctx, at)
	if err == nil {
		return db.Close()
	}
	if errors.Is(err, store.ErrInUse) {
		return err
	}
	return ctx.Err()
}

// keepKeys stages the keys that are in place. Without them a compartment would
// make new ones, under which its rows mean nothing.
func (l Layout) keepKeys(s *stage, m Manifest, to Return) error {
	var changed []string
	for _, name := range to.Only {
		wanted := maps.Clone(m.Fingerprints)
		maps.DeleteFunc(wanted, func(file string, _ []byte) bool { return !isIn(name, file) })
		had := len(wanted)
		err := eachFile(to.Dir, name, func(file string, content []byte) error {
			if bytes.Equal(wanted[file], fingerprint(content)) {
				delete(wanted, file)
			}
			if slices.Contains(l.Public, file) {
				return nil // these go with the store
			}
			return put(s.dir, file, content)
		})
		if err != nil {
			return err
		}
		if had > 0 && len(wanted) == had {
			return fmt.Errorf("the backup has no keys, and those of %s are not in %s: first restore a backup with keys, or copy them there",
				name, filepath.Join(to.Dir, name, home.VaultFolder))
		}
		changed = append(changed, slices.Sorted(maps.Keys(wanted))...)
	}
	if len(changed) > 0 && !to.ChangedKeys {
		return fmt.Errorf("%w: %s", ErrChangedKeys, strings.Join(changed, ", "))
	}
	return nil
}

func (s *stage) unpack(ctx context.Context, r *archiveReader, m Manifest, to Return) (copied []Copied, err error) {
	for r.folder != "" && err == nil {
		name, _, _ := strings.Cut(r.name, "/")
		wanted := slices.Contains(to.Only, name)
		switch {
		case r.folder == storesFolder && wanted:
			var c Copied
			dump := r.dump()
			if c, err = s.load(ctx, name, dump, func(tx *store.Tx) error { return to.Mark.Mark(ctx, tx) }); err == nil {
				_, err = io.Copy(io.Discard, dump)
			}
			copied = append(copied, c)
			continue
		case r.folder == filesFolder && (wanted || !slices.Contains(m.Homes, name)):
			var content []byte
			if content, err = r.content(); err == nil {
				err = put(s.dir, r.name, content)
			}
		}
		if err = errors.Join(err, ctx.Err()); err == nil {
			err = r.next()
		}
	}
	return copied, err
}

// publish moves the staged homes into place. Other files that are there stay.
// Meanwhile the anchor is away, so that half a scheme cannot be opened.
func (l Layout) publish(s *stage, to Return) (aside string, err error) {
	in := filepath.Join
	if exists(in(to.Dir, l.Anchor)) {
		if err := os.Rename(in(to.Dir, l.Anchor), in(s.dir, l.Anchor)); err != nil {
			return "", err
		}
	}
	for _, name := range to.Only {
		if !exists(in(s.dir, name)) {
			continue
		}
		if exists(in(to.Dir, name)) {
			if aside == "" {
				if aside, err = os.MkdirTemp(to.Dir, to.Mark.At.UTC().Format(".replaced-20060102-150405-")); err != nil {
					return "", err
				}
			}
			if err := os.Rename(in(to.Dir, name), in(aside, name)); err != nil {
				return aside, err
			}
		}
		if err := os.Rename(in(s.dir, name), in(to.Dir, name)); err != nil {
			return aside, err
		}
	}
	var anchor []byte
	err = eachFile(s.dir, schemeItself, func(file string, content []byte) error {
		if file == l.Anchor {
			anchor = content
		} else if !exists(in(to.Dir, file)) {
			return put(to.Dir, file, content)
		}
		return nil
	})
	if err != nil || anchor == nil {
		return aside, err
	}
	// This also syncs the folder, and so the moves.
	return aside, put(to.Dir, l.Anchor, anchor)
}
