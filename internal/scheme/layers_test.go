package scheme_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

// layers go from the top down. A package imports from its own layer and below.
var layers = [][]string{
	{"cmd"},
	{"internal/cli"},
	{"sluiertest", "internal/bench"},
	{"internal/sandbox"},
	{"internal/scheme"},
	{"internal/compartment", "internal/device", "internal/courier"},
	{"internal/api"},
	{"eckid", "internal/protocol", "internal/platform"},
	{"polymorph"},
	{"internal/brainpool", "internal/testpeer"},
}

func layerOf(dir string) int {
	return slices.IndexFunc(layers, func(roots []string) bool {
		return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(dir+"/", root+"/") })
	})
}

func compartmentOf(dir string) string {
	rest, ok := strings.CutPrefix(dir, "internal/compartment/")
	if !ok {
		return ""
	}
	name, _, _ := strings.Cut(rest, "/")
	return name
}

func TestImportsPointOneWay(t *testing.T) {
	root, checked := testpeer.Checkout(t), 0
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (strings.ContainsAny(entry.Name()[:1], "._") || entry.Name() == "testdata"):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		from := path.Dir(name)
		for _, spec := range file.Imports {
			to, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "github.com/sluier-eid/sluier/")
			if !ours {
				continue
			}
			checked++
			switch mine, theirs := compartmentOf(from), compartmentOf(to); {
			case layerOf(from) < 0 || layerOf(to) < layerOf(from):
				t.Errorf("%s imports %s, against the layers", name, to)
			case theirs != "" && theirs != mine && layerOf(from) == layerOf(to):
				t.Errorf("%s imports the compartment %s: use internal/api", name, theirs)
			case mine != "" && strings.HasPrefix(to, "internal/device"):
				t.Errorf("%s reaches into the citizen's device", name)
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}
