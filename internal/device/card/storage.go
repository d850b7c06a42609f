package card

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
)

const (
	formatName    = "sluier-card"
	formatVersion = 1

	maxFileSize = 256 << 10 // a card takes about 8 kB
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type cardFile struct {
	header
	memory
}

// disk is a card file that this process has locked. The lock is on a file
// beside it, because each save replaces the card file itself.
type disk struct {
	path string
	*os.File
}

// Create personalises a new card file, readable by its owner only. It never
// replaces an existing one.
func Create(path string, d perso.Description) error {
	m := fresh(d)
	if err := m.validate(); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	locked, err := lock(path)
	if err != nil {
		return err
	}
	defer locked.Close()
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("card file %s: %w; choose another name", path, fs.ErrExist)
	}
	return locked.save(m)
}

// Open takes a card file in hand until Close. Meanwhile every other Open, also
// in this process, is refused as [pca.CardBusy]. Its folder must be writable.
func Open(path string, rand io.Reader) (*Card, error) {
	// Two names for one card must lead to one lock and one counter.
	path, err := filepath.Abs(path)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return nil, pca.Refuse(pca.NoCard, "card file: %w", err)
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, pca.Refuse(pca.NoCard, "%s is not a card file", path)
	}
	locked, err := lock(path)
	if err != nil {
		return nil, err
	}
	card, err := locked.load(rand)
	if err != nil {
		locked.Close()
		return nil, pca.Refuse(pca.UnsupportedCard, "card file %s: %w", path, err)
	}
	return card, nil
}

// Await is Open for a card that may be in use for a moment: it waits its turn
// for up to ten seconds.
func Await(ctx context.Context, path string, rand io.Reader) (*Card, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	for tick := time.Tick(20 * time.Millisecond); ; {
		card, err := Open(path, rand)
		if pca.ReasonOf(err) != pca.CardBusy {
			return card, err
		}
		select {
		case <-tick:
		case <-ctx.Done():
			return nil, err
		}
	}
}

func lock(path string) (disk, error) {
	f, err := os.OpenFile(path+".lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return disk{}, pca.Refuse(pca.CardFault, "the card's folder must be writable, for its retry counters: %w", err)
	}
	if err := tryLock(f); err != nil {
		f.Close()
		return disk{}, pca.Refuse(pca.CardBusy, "locking %s: %w", path, err)
	}
	return disk{path: path, File: f}, nil
}

func (d disk) load(rand io.Reader) (*Card, error) {
	data, err := text.ReadFile(d.path, maxFileSize)
	if err != nil {
		return nil, err
	}
	m, err := decode(data)
	if err != nil {
		return nil, err
	}
	return newCard(m, d, rand)
}

func decode(data []byte) (memory, error) {
	var f cardFile
	// The header goes first, because a later version may not fit the rest.
	if err := json.Unmarshal(data, &f.header); err != nil {
		return memory{}, fmt.Errorf("it is not a software card, or it is damaged: %s", describeDamage(data, err))
	}
	if f.Format != formatName {
		return memory{}, errors.New("it is not a software card")
	}
	if f.Version != formatVersion {
		return memory{}, fmt.Errorf("it has format version %d and this program reads version %d; update Sluier", f.Version, formatVersion)
	}
	if err := json.Unmarshal(data, &f.memory); err != nil {
		return memory{}, fmt.Errorf("it is damaged: %s; restore it as it was written", describeDamage(data, err))
	}
	return f.memory, nil
}

// describeDamage stands in for the decoder's message, which can quote a secret.
func describeDamage(data []byte, err error) string {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Sprintf("line %d is not JSON", 1+bytes.Count(data[:syntax.Offset], []byte("\n")))
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("the field %q holds the wrong kind of value", mismatch.Field)
	}
	if _, ok := errors.AsType[*time.ParseError](err); ok {
		return "a date is not in the form 2006-01-02T15:04:05Z"
	}
	return "a key, certificate or PIP cannot be read"
}

// File returns the content of a new card file.
func File(d perso.Description) ([]byte, error) {
	m := fresh(d)
	if err := m.validate(); err != nil {
		return nil, err
	}
	return m.encode()
}

func (m memory) encode() ([]byte, error) {
	data, err := json.MarshalIndent(cardFile{header{formatName, formatVersion}, m}, "", "  ")
	return append(data, '\n'), err
}

func (d disk) save(m memory) error {
	data, err := m.encode()
	if err != nil {
		return err
	}
	return vault.At(filepath.Dir(d.path)).Put(filepath.Base(d.path), data)
}
