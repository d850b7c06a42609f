package pages

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"testing"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

// Pages are parsed when they are first shown, so no start-up finds a broken one,
// or a missing translation.
func TestEveryPageOfTheProjectParses(t *testing.T) {
	root, checked := filepath.Join(testpeer.Checkout(t), "internal"), 0
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Base(name) != "nl.toml" || path.Base(path.Dir(name)) != "pages" {
			return err
		}
		set, err := new(Site).Load(name, os.DirFS(filepath.Join(root, path.Dir(name), "..")), nil)
		if err != nil {
			return err
		}
		for page, parse := range set.templates[Dutch] {
			checked++
			if _, err := parse(); err != nil {
				t.Errorf("%s of %s: %v", page, path.Dir(name), err)
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d pages: %v", checked, err)
	}
}
