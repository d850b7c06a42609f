package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Move makes the folder to a copy of the scheme in from, with its stores on the
// servers. The scheme must be at rest, and is only read. If Move fails, it
// leaves nothing behind.
func Move(ctx context.Context, from, to string, servers Servers) (copied []Copied, err error) {
	if exists(to) {
		return nil, fmt.Errorf("%s exists: name a new folder", to)
	}
	homes, err := home.All(from)
	if err != nil {
		return nil, err
	}
	// All are opened first, which in SQLite keeps the scheme from starting meanwhile.
	var names []string
	sources := map[string]*store.DB{}
	for _, h := range homes {
		names = append(names, h.Name)
		at, err := h.Existing()
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if _, ok := servers.of(h.Name); err == nil && !ok {
			err = errors.New("no server is given for it")
		}
		if err == nil {
			sources[h.Name], err = store.OpenAlone(ctx, at)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", h.Name, err)
		}
		defer sources[h.Name].Close()
	}
	if err := servers.check(names); err != nil {
		return nil, err
	}

	s, err := newStage(filepath.Dir(filepath.Clean(to)), servers)
	if err != nil {
		return nil, err
	}
	for _, name := range append(names, schemeItself) {
		err := eachFile(from, name, func(file string, content []byte) error { return put(s.dir, file, content) })
		if source := sources[name]; err == nil && source != nil {
			var c Copied
			c, err = s.copy(ctx, name, source)
			copied = append(copied, c)
		}
		if err != nil {
			return nil, s.discard(ctx, err)
		}
	}
	if err := os.Rename(s.dir, to); err != nil {
		return nil, s.discard(ctx, err)
	}
	return copied, nil
}

func (s *stage) copy(ctx context.Context, name string, source *store.DB) (Copied, error) {
	r, w := io.Pipe()
	dumped := make(chan struct{})
	go func() {
		defer close(dumped)
		_, err := source.Dump(ctx, w)
		w.CloseWithError(err)
	}()
	defer func() {
		r.Close()
		<-dumped
	}()
	return s.load(ctx, name, r, nil)
}
