package backup

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

const (
	maxFileSize = 64 << 20
	maxDepth    = 8
	// A shorter file might be guessed from its fingerprint.
	minKeySize = 32
	// schemeItself stands for the files that belong to no home.
	schemeItself = "."
)

func fingerprint(content []byte) []byte {
	sum := sha256.Sum256(content)
	return sum[:]
}

func isIn(name, file string) bool { return strings.HasPrefix(file, name+"/") }

// isStore reports whether a file is a home's store, or says where that is.
func isStore(file string) bool {
	name, rest, _ := strings.Cut(file, "/")
	return rest == path.Join(home.VaultFolder, home.URLSecret) ||
		slices.Contains([]string{name + ".db", name + ".db-wal", name + ".db-shm", name + ".db-journal"}, rest)
}

// eachFile visits the files of a home, or of the scheme itself, but for stores
// and hidden files. It follows links, since a vault may be mounted from elsewhere.
func eachFile(dir, name string, visit func(file string, content []byte) error) error {
	var skip []string
	if name == schemeItself {
		homes, err := home.All(dir)
		if err != nil {
			return err
		}
		for _, h := range homes {
			skip = append(skip, h.Name)
		}
	}
	var walk func(file string) error
	walk = func(file string) error {
		at := filepath.Join(dir, filepath.FromSlash(file))
		info, err := os.Stat(at)
		switch {
		case errors.Is(err, fs.ErrNotExist) || slices.Contains(skip, file) || isStore(file):
			return nil
		case err != nil:
			return err
		case strings.Count(file, "/") > maxDepth:
			return fmt.Errorf("%s lies more than %d folders deep: move it out of the scheme's folder", at, maxDepth)
		case info.Mode().IsRegular():
			content, err := text.ReadRaw(at, maxFileSize)
			if err != nil {
				return err
			}
			return visit(file, content)
		case !info.IsDir():
			return nil
		}
		entries, err := os.ReadDir(at)
		for _, entry := range entries {
			if err == nil && !strings.HasPrefix(entry.Name(), ".") && entry.Name() != "lost+found" {
				err = walk(path.Join(file, entry.Name()))
			}
		}
		return err
	}
	return walk(name)
}

// put writes a file durably, for its owner alone.
func put(dir, file string, content []byte) error {
	folder, name := filepath.Split(filepath.Join(dir, filepath.FromSlash(file)))
	return vault.At(folder).Put(name, content)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
