package home

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Where things are in a home's folder.
const (
	VaultFolder = "secrets"
	URLSecret   = "database.url"
)

// At returns a home for a command that looks after its files and runs no compartment in it.
func At(root, name string) *Home { return New(root, name, time.Now, slog.New(slog.DiscardHandler)) }

// All returns the homes in root, by name: its folders with a vault or a store.
func All(root string) ([]*Home, error) {
	entries, err := os.ReadDir(root)
	if err != nil {
		return nil, err
	}
	var homes []*Home
	for _, entry := range entries {
		h := At(root, entry.Name())
		if folder, err := os.Stat(h.dir); err != nil {
			return nil, err
		} else if !folder.IsDir() || strings.HasPrefix(h.Name, ".") {
			continue
		}
		// One that cannot be read counts, so that using it fails.
		_, vault := os.Stat(filepath.Join(h.dir, VaultFolder))
		if _, file := os.Stat(h.file().String()); !errors.Is(vault, fs.ErrNotExist) || !errors.Is(file, fs.ErrNotExist) {
			homes = append(homes, h)
		}
	}
	return homes, nil
}

// UseDatabase has the home keep its store in PostgreSQL from now on. The URL
// goes into the vault. No data is moved.
func (h *Home) UseDatabase(url store.URL) error {
	return h.Vault.Put(URLSecret, []byte(url.Reveal()+"\n"))
}

func (h *Home) file() store.File { return store.File(filepath.Join(h.dir, h.Name+".db")) }

// Location returns where the store is, or will be.
func (h *Home) Location() (store.Location, error) {
	text, err := h.Vault.Get(URLSecret)
	if errors.Is(err, fs.ErrNotExist) {
		return h.file(), nil
	}
	if err != nil {
		return nil, err
	}
	url, err := store.ParseURL(strings.TrimPrefix(string(text), "\ufeff"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(h.dir, VaultFolder, URLSecret), err)
	}
	return url, nil
}

// Existing is Location for a store that must have been made. A missing or empty
// SQLite file is [fs.ErrNotExist].
func (h *Home) Existing() (store.Location, error) {
	at, err := h.Location()
	if file, ok := at.(store.File); ok {
		var info fs.FileInfo
		if info, err = os.Stat(file.String()); err == nil && info.Size() == 0 {
			err = fmt.Errorf("%s is empty: %w", file, fs.ErrNotExist)
		}
	}
	return at, err
}
