package backup

import (
	"archive/tar"
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// The entries are manifest.json, files/PATH and stores/HOME/PART.
const (
	manifestFile = "manifest.json"
	filesFolder  = "files"
	storesFolder = "stores"
	// A tar entry starts with its size, which a dump does not know.
	partSize = 4 << 20
)

var (
	// ErrEncrypted means that a backup was read without its passphrase.
	ErrEncrypted = errors.New("the backup is encrypted")
	errNoBackup  = errors.New("the file is not a backup that 'sluier backup' made")
)

func damaged(cause error) error {
	return fmt.Errorf("the backup is damaged or cut off; take another copy (%v)", cause) //nolint:errorlint // an early end must not pass for the end
}

type archiveWriter struct {
	tar    *tar.Writer
	layers []io.Closer // from the inside out
	taken  time.Time
}

func newArchiveWriter(to io.Writer, order Order, m Manifest) (*archiveWriter, error) {
	var outer []io.Closer
	if len(order.Passphrase) > 0 {
		encrypted, err := encrypt(to, order.Passphrase, cmp.Or(order.Work, defaultWork))
		if err != nil {
			return nil, err
		}
		to, outer = encrypted, []io.Closer{encrypted}
	}
	zipped, _ := gzip.NewWriterLevel(to, gzip.BestSpeed) // fails only on an unknown level
	w := &archiveWriter{tar: tar.NewWriter(zipped), taken: m.Taken}
	w.layers = append([]io.Closer{w.tar, zipped}, outer...)
	manifest, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return nil, err
	}
	return w, w.add(manifestFile, manifest)
}

func (w *archiveWriter) add(name string, content []byte) error {
	if err := w.tar.WriteHeader(&tar.Header{Name: name, Size: int64(len(content)), Mode: 0o600, ModTime: w.taken}); err != nil {
		return err
	}
	_, err := w.tar.Write(content)
	return err
}

func (w *archiveWriter) close() error {
	for _, layer := range w.layers {
		if err := layer.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (w *archiveWriter) parts(home string) *bufio.Writer {
	return bufio.NewWriterSize(&partWriter{archive: w, home: home}, partSize)
}

type partWriter struct {
	archive *archiveWriter
	home    string
	parts   int
}

func (w *partWriter) Write(part []byte) (int, error) {
	w.parts++
	return len(part), w.archive.add(path.Join(storesFolder, w.home, fmt.Sprintf("%08d", w.parts)), part)
}

// An archiveReader stands at an entry. Past the last, its folder is empty.
type archiveReader struct {
	zipped       io.Reader
	tar          *tar.Reader
	folder, name string
}

func openArchive(from io.Reader, passphrase []byte) (r *archiveReader, m Manifest, err error) {
	source := bufio.NewReader(from)
	start, _ := source.Peek(len(ageIntro)) // gzip reports a short file
	from = source
	switch encrypted := string(start) == ageIntro; {
	case encrypted && len(passphrase) == 0:
		return nil, m, ErrEncrypted
	case encrypted:
		if from, err = decrypt(source, passphrase); err != nil {
			return nil, m, err
		}
	case len(passphrase) > 0:
		// Whoever gives a passphrase counts on it to show that the file is genuine.
		return nil, m, errors.New("the file is not encrypted: if you expected that, leave out the passphrase")
	}
	r = new(archiveReader)
	if r.zipped, err = gzip.NewReader(from); errors.Is(err, gzip.ErrHeader) || errors.Is(err, io.EOF) {
		return nil, m, errNoBackup
	} else if err != nil {
		return nil, m, damaged(err)
	}
	r.tar = tar.NewReader(r.zipped)
	if header, err := r.tar.Next(); err != nil || header.Name != manifestFile {
		return nil, m, errNoBackup
	}
	manifest, err := r.content()
	if err != nil {
		return nil, m, err
	}
	if err := json.Unmarshal(manifest, &m); m.Format > format {
		return nil, m, fmt.Errorf("the backup has format %d and this program knows up to %d: use a newer sluier", m.Format, format)
	} else if err != nil || m.Format < 1 || slices.ContainsFunc(m.Homes, func(name string) bool { return !isPlain(name) || strings.Contains(name, "/") }) {
		return nil, m, errNoBackup
	}
	return r, m, r.next()
}

// isPlain reports whether a path stays inside a folder, and is not hidden.
func isPlain(name string) bool {
	_, err := filepath.Localize(name)
	return err == nil && fs.ValidPath(name) && !strings.Contains("/"+name, "/.")
}

func (r *archiveReader) next() error {
	header, err := r.tar.Next()
	if errors.Is(err, io.EOF) {
		// The checksums of gzip and age come last.
		if _, err = io.CopyN(io.Discard, r.zipped, partSize); errors.Is(err, io.EOF) {
			r.folder = ""
			return nil
		}
		err = cmp.Or(err, errors.New("it goes on after its end"))
	}
	if err != nil {
		return damaged(err)
	}
	r.folder, r.name, _ = strings.Cut(header.Name, "/")
	if r.folder == storesFolder {
		r.name = path.Dir(r.name)
	}
	if !isPlain(r.name) || header.Typeflag != tar.TypeReg || r.folder != storesFolder && (r.folder != filesFolder || isStore(r.name)) {
		return damaged(fmt.Errorf("it has an entry %.100q", header.Name))
	}
	return nil
}

func (r *archiveReader) content() ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r.tar, maxFileSize+1))
	if err == nil && len(content) > maxFileSize {
		err = fmt.Errorf("a file is larger than %d MiB", maxFileSize>>20)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return content, nil
}

// dump joins the parts of the store at which r stands, and leaves r behind them.
func (r *archiveReader) dump() io.Reader { return &partReader{archive: r, home: r.name} }

type partReader struct {
	archive *archiveReader
	home    string
}

func (r *partReader) Read(p []byte) (int, error) {
	for r.archive.folder == storesFolder && r.archive.name == r.home {
		n, err := r.archive.tar.Read(p)
		switch {
		case n > 0 || err == nil:
			return n, nil
		case !errors.Is(err, io.EOF):
			return 0, damaged(err)
		}
		if err := r.archive.next(); err != nil {
			return 0, err
		}
	}
	return 0, io.EOF
}
