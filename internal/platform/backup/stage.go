package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Servers says where new stores go. Its zero value means SQLite.
type Servers struct {
	// Admins has an administrator's URL for each home's PostgreSQL server, and
	// under the empty name one for the homes that are not named.
	Admins map[string]store.URL
	// Prefix and an underscore go before a home's name, to name its database and role.
	Prefix string
}

func (s Servers) of(name string) (admin store.URL, ok bool) {
	if admin, ok = s.Admins[name]; !ok {
		admin, ok = s.Admins[""]
	}
	return admin, ok
}

// check refuses a server for a home that is not there, which is a typing error.
func (s Servers) check(homes []string) error {
	for name := range s.Admins {
		if _, _, err := choose(homes, []string{name}); name != "" && err != nil {
			return err
		}
	}
	return nil
}

// A stage is a hidden folder in which homes are put together. Nothing uses
// them, or their databases, until they are moved out of it.
type stage struct {
	dir     string
	servers Servers
	made    []string // the homes that were given a database
}

func newStage(in string, servers Servers) (*stage, error) {
	if err := os.MkdirAll(in, 0o700); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(in, ".unfinished-")
	return &stage{dir: dir, servers: servers}, err
}

func (s *stage) load(ctx context.Context, name string, dump io.Reader, finish func(*store.Tx) error) (c Copied, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	}()
	if err := os.MkdirAll(filepath.Join(s.dir, name), 0o700); err != nil {
		return c, err
	}
	h := home.At(s.dir, name)
	if admin, ok := s.servers.of(name); ok {
		url, err := store.Provision(ctx, admin, s.database(name))
		if err != nil {
			return c, err
		}
		s.made = append(s.made, name)
		if err := h.UseDatabase(url); err != nil {
			return c, err
		}
	}
	at, err := h.Location()
	if err != nil {
		return c, err
	}
	tables, err := store.Load(ctx, at, dump, finish)
	return Copied{name, tables}, err
}

func (s *stage) database(name string) string { return s.servers.Prefix + "_" + name }

// discard removes all that the stage made, and returns the reason for that.
func (s *stage) discard(ctx context.Context, reason error) error {
	for _, name := range s.made {
		admin, _ := s.servers.of(name)
		if err := store.Discard(context.WithoutCancel(ctx), admin, s.database(name)); err != nil {
			reason = errors.Join(reason, fmt.Errorf("drop the unfinished database and role %s yourself: %w", s.database(name), err))
		}
	}
	return errors.Join(reason, os.RemoveAll(s.dir))
}
