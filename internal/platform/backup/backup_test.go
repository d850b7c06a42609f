package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

var (
	layout     = Layout{Anchor: "scheme.json", Public: []string{"scheme.json", "log/secrets/mark"}, Transient: []string{"pid"}, Last: []string{"log"}}
	migrations = fstest.MapFS{"migrations/1_rows.sql": {Data: []byte("-- +goose Up\nCREATE TABLE items (item BYTEA);")}}
	passphrase = []byte("zeven sloten tegelijk")
	taken      = time.Date(2026, 3, 31, 12, 0, 0, 0, time.UTC)
	key        = strings.Repeat("secret", 6)
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newScheme has two homes with a store of one item, and one without.
func newScheme(t testing.TB) string {
	dir := t.TempDir()
	for file, content := range map[string]string{
		"scheme.json": "{}", "pid": "1", "mail.toml": key, "log/secrets/mark": "1", "log/secrets/a.key": key,
		"log/secrets/b.key": key + "b", "till/secrets/a.key": key, "bare/secrets/a.key": key,
	} {
		check(t, put(dir, file, []byte(content)))
	}
	for _, name := range []string{"log", "till"} {
		check(t, add(t, dir, name, 1).Close())
	}
	return dir
}

func open(t testing.TB, dir, name string) *home.Home {
	h := home.At(dir, name)
	_, err := h.OpenStore(t.Context(), migrations)
	check(t, err)
	t.Cleanup(func() { h.Close() })
	return h
}

func add(t testing.TB, dir, name string, size int) *home.Home {
	h := open(t, dir, name)
	_, err := h.Store().Exec(t.Context(), "INSERT INTO items VALUES ($1)", make([]byte, size))
	check(t, err)
	return h
}

func wantItems(t *testing.T, dir, name string, want int, held bool) {
	t.Helper()
	h := open(t, dir, name)
	defer h.Close()
	items, err := store.Column[int](h.Store().Row(t.Context(), "SELECT count(*) FROM items"))
	check(t, err)
	r, isHeld, err := h.Restored(t.Context())
	if err != nil || items != want || isHeld != held || held && !r.Since.Equal(taken) {
		t.Errorf("%s has %d items, want %d; held: %t since %v; %v", name, items, want, isHeld, r.Since, err)
	}
}

func write(t testing.TB, order Order) []byte {
	var file bytes.Buffer
	order.Work, order.Now = 1, taken
	_, err := layout.Write(t.Context(), &file, order)
	check(t, err)
	return file.Bytes()
}

func restore(t testing.TB, file []byte, to Return) (Result, error) {
	to.Mark.ID = "restore"
	return layout.Restore(t.Context(), bytes.NewReader(file), to)
}

func contents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		content, _ := os.ReadFile(filepath.Join(dir, name)) // a folder has none
		if files[name] = string(content); strings.HasSuffix(name, "-shm") || strings.HasSuffix(name, "-wal") && len(content) == 0 {
			delete(files, name)
		}
		return err
	}))
	return files
}

func servers(t *testing.T) Servers {
	admin, err := store.ParseURL(postgres.Shared(t).URL())
	check(t, err)
	return Servers{map[string]store.URL{"": admin}, strings.ToLower(filepath.Base(filepath.Dir(t.TempDir())))[4:]}
}

func TestABackupOfARunningSchemeIsRestored(t *testing.T) {
	dir, elsewhere := newScheme(t), filepath.Join(t.TempDir(), "new")
	running := add(t, dir, "till", partSize+1)
	file := write(t, Order{Dir: dir, Passphrase: passphrase})
	check(t, add(t, dir, "till", 1).Close())

	_, err := restore(t, file, Return{Dir: elsewhere, Passphrase: passphrase})
	check(t, err)
	wantItems(t, elsewhere, "till", 2, true)
	if files := contents(t, elsewhere); files["bare/secrets/a.key"] != key || files["mail.toml"] != key || files["scheme.json"] != "{}" || files["pid"] != "" {
		t.Errorf("restored %v", slices.Sorted(maps.Keys(files)))
	}

	inPlace := Return{Dir: dir, Passphrase: passphrase, Only: []string{"till"}}
	if _, err := restore(t, file, inPlace); !errors.Is(err, ErrOccupied) {
		t.Errorf("over a store: %v", err)
	}
	inPlace.Replace = true
	if _, err := restore(t, file, inPlace); !errors.Is(err, store.ErrInUse) {
		t.Errorf("under a running process: %v", err)
	}
	check(t, running.Close())
	result, err := restore(t, file, inPlace)
	check(t, err)
	wantItems(t, dir, "till", 2, true)
	wantItems(t, dir, "log", 1, false)
	wantItems(t, result.Aside, "till", 3, false)
}

func TestABackupWithoutKeysNeedsThem(t *testing.T) {
	dir := newScheme(t)
	file := write(t, Order{Dir: dir, WithoutKeys: true})
	unzipped, err := gzip.NewReader(bytes.NewReader(file))
	check(t, err)
	plain, err := io.ReadAll(unzipped)
	if err != nil || bytes.Contains(plain, []byte(key)) || bytes.Index(plain, []byte("files/log/secrets/mark")) > bytes.Index(plain, []byte("stores/log")) ||
		bytes.Index(plain, []byte("stores/till")) > bytes.Index(plain, []byte("stores/log")) {
		t.Errorf("it holds a key, or is out of order: %v", err)
	}
	if _, err := layout.Write(t.Context(), io.Discard, Order{Dir: dir}); err == nil {
		t.Error("keys were written in the clear")
	}
	if _, err := restore(t, file, Return{Dir: t.TempDir(), ChangedKeys: true}); err == nil || !strings.Contains(err.Error(), "has no keys") {
		t.Errorf("without keys: %v", err)
	}

	check(t, errors.Join(put(dir, "log/secrets/mark", []byte("2")), put(dir, "log/secrets/b.key", []byte("rotated"))))
	if _, err := restore(t, file, Return{Dir: dir, Replace: true}); !errors.Is(err, ErrChangedKeys) || !strings.HasSuffix(err.Error(), ": log/secrets/b.key") {
		t.Errorf("with a changed key: %v", err)
	}
	_, err = restore(t, file, Return{Dir: dir, Replace: true, ChangedKeys: true})
	check(t, err)
	if files := contents(t, dir); files["log/secrets/mark"] != "1" || files["log/secrets/b.key"] != "rotated" || files["till/secrets/a.key"] != key {
		t.Error("the mark is not the backup's, or the keys are not those that were in place")
	}
}

func archiveOf(t testing.TB, entries ...string) []byte {
	var file bytes.Buffer
	zipped := gzip.NewWriter(&file)
	w := &archiveWriter{tar: tar.NewWriter(zipped)}
	w.layers = []io.Closer{w.tar, zipped}
	for pair := range slices.Chunk(entries, 2) {
		check(t, w.add(pair[0], []byte(pair[1])))
	}
	check(t, w.close())
	return file.Bytes()
}

func TestARefusedRestoreChangesNothing(t *testing.T) {
	dir := newScheme(t)
	sealed, open := write(t, Order{Dir: dir, Passphrase: passphrase}), write(t, Order{Dir: dir, WithoutKeys: true})
	before := contents(t, dir)
	const manifest = `{"format": 1, "keys": true, "homes": ["till"]}`
	for name, test := range map[string]struct {
		file []byte
		to   Return
		want string
	}{
		"no passphrase":      {sealed, Return{}, ErrEncrypted.Error()},
		"another passphrase": {sealed, Return{Passphrase: []byte("zes")}, "the passphrase is wrong"},
		"not encrypted":      {open, Return{Passphrase: passphrase}, "is not encrypted"},
		"cut off, encrypted": {sealed[:len(sealed)-1], Return{Passphrase: passphrase}, "cut off"},
		"cut off in a store": {open[:len(open)-60], Return{}, "damaged"},
		"cut off at its end": {open[:len(open)-1], Return{}, "cut off"},
		"empty":              {nil, Return{}, "not a backup"},
		"another file":       {[]byte("dit is geen back-up"), Return{}, "not a backup"},
		"another archive":    {archiveOf(t, "notes.txt", ""), Return{}, "not a backup"},
		"newer":              {archiveOf(t, manifestFile, `{"format": 2}`), Return{}, "newer sluier"},
		"a home outside":     {archiveOf(t, manifestFile, `{"format": 1, "homes": [".."]}`), Return{}, "not a backup"},
		"a file outside":     {archiveOf(t, manifestFile, manifest, "files/../x", ""), Return{}, "has an entry"},
		"a database's URL":   {archiveOf(t, manifestFile, manifest, "files/till/secrets/database.url", ""), Return{}, "has an entry"},
		"an unknown home":    {open, Return{Only: []string{"tills"}}, "there are [bare log till]"},
	} {
		test.to.Dir, test.to.Replace = dir, true
		if _, err := restore(t, test.file, test.to); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
		if !maps.Equal(contents(t, dir), before) {
			t.Fatalf("%s: the folder changed", name)
		}
	}
}

func TestMoveAndBack(t *testing.T) {
	dir, moved, on := newScheme(t), filepath.Join(t.TempDir(), "new"), servers(t)
	running := open(t, dir, "till")
	if _, err := Move(t.Context(), dir, moved, on); !errors.Is(err, store.ErrInUse) {
		t.Errorf("moving a running scheme: %v", err)
	}
	check(t, running.Close())
	before := contents(t, dir)

	// The second database is taken, so the first must go again.
	_, err := store.Provision(t.Context(), on.Admins[""], on.Prefix+"_till")
	check(t, err)
	if _, err := Move(t.Context(), dir, moved, on); err == nil || len(contents(t, filepath.Dir(moved))) != 1 {
		t.Errorf("a move that cannot finish: %v", err)
	}
	check(t, store.Discard(t.Context(), on.Admins[""], on.Prefix+"_till"))
	_, err = Move(t.Context(), dir, moved, on)
	check(t, err)
	if files := contents(t, moved); !maps.Equal(contents(t, dir), before) || files["till/till.db"] != "" || files["bare/secrets/a.key"] != key {
		t.Error("the source changed, or the copy is not what it should be")
	}
	wantItems(t, moved, "log", 1, false)

	file := write(t, Order{Dir: moved, Passphrase: passphrase, Only: []string{"till"}})
	check(t, add(t, moved, "till", 1).Close())
	back := Return{Dir: moved, Passphrase: passphrase, Replace: true}
	if _, err := restore(t, file, back); err == nil || !strings.Contains(err.Error(), "is in PostgreSQL") {
		t.Errorf("restoring without a server: %v", err)
	}
	back.Servers = Servers{on.Admins, on.Prefix + "_again"}
	result, err := restore(t, file, back)
	check(t, err)
	wantItems(t, moved, "till", 1, true)
	wantItems(t, result.Aside, "till", 2, false)

	alone := t.TempDir()
	check(t, put(alone, "log/secrets/a.key", []byte(key)))
	if result, err = restore(t, file, Return{Dir: alone, Passphrase: passphrase}); err != nil || !slices.Equal(result.Missing, []string{"bare", "log"}) {
		t.Errorf("into SQLite: missing %v, %v", result.Missing, err)
	}
	wantItems(t, alone, "till", 1, true)
}

func FuzzArchive(f *testing.F) {
	unzipped, err := gzip.NewReader(bytes.NewReader(archiveOf(f, manifestFile, `{"format": 1}`, "files/a/b", "c", "stores/a/1", "d")))
	check(f, err)
	seed, err := io.ReadAll(unzipped)
	check(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, archive []byte) {
		var file bytes.Buffer
		zipped, _ := gzip.NewWriterLevel(&file, gzip.HuffmanOnly)
		_, err := zipped.Write(archive)
		check(t, errors.Join(err, zipped.Close()))
		for r, _, err := openArchive(&file, nil); err == nil && r.folder != ""; err = r.next() {
			if !filepath.IsLocal(r.name) {
				t.Errorf("%q leaves the folder", r.name)
			}
		}
	})
}
