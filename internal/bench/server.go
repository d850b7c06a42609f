package bench

import (
	"bufio"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime/pprof"
	"time"

	"golang.org/x/crypto/argon2"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/thrift"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/polymorph"
)

// Logins are served by a process of their own, so that its processor time and
// memory are the server's alone. It speaks lines of JSON: it reads a setup,
// writes a venue, and then answers each empty line with its usage.

type setup struct {
	Provider api.Registration
	Profile  string // a file for a CPU profile, if any
}

type venue struct {
	Manifest  sandbox.Manifest
	Authority []byte // DER
	CardFiles map[polymorph.BSN]string
}

// Usage is what a process has spent.
type Usage struct {
	CPU      time.Duration
	Resident int64 // bytes; zero where the system does not say
}

// ServeLogins is that process. It ends when in does, and leaves nothing behind.
func ServeLogins(ctx context.Context, in io.Reader, out io.Writer, log *slog.Logger) (err error) {
	lines, replies := bufio.NewReader(in), json.NewEncoder(out)
	var s setup
	line, err := lines.ReadBytes('\n')
	if err := errors.Join(err, json.Unmarshal(line, &s)); err != nil {
		return fmt.Errorf("this is for 'sluier bench' to run: %w", err)
	}
	dir, err := os.MkdirTemp("", "sluier-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b, err := sandbox.Open(ctx, sandbox.Config{Dir: dir, Log: log})
	if err != nil {
		return err
	}
	defer b.Close()
	v, err := prepare(ctx, b, s.Provider)
	if err != nil {
		return err
	}
	if s.Profile != "" {
		file, err := os.Create(s.Profile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	return b.Serve(ctx, func() {
		thrift.Apply()
		go func() {
			defer stop()
			for err := replies.Encode(v); err == nil; err = replies.Encode(Usage{processTime(), resident()}) {
				if _, err := lines.ReadBytes('\n'); err != nil {
					return
				}
			}
		}()
	})
}

func prepare(ctx context.Context, b *sandbox.Sandbox, provider api.Registration) (venue, error) {
	if _, err := b.AddProvider(ctx, provider, func(api.Secret) error { return nil }); err != nil {
		return venue{}, err
	}
	// A password's hash costs what its owner wants it to, and would drown the
	// rest. A stored hash names its own cost, so give these the least there is.
	salt := make([]byte, 16)
	digest := argon2.IDKey([]byte(sandbox.Citizens[0].Password), salt, 1, 8, 1, 32)
	hash := "$argon2id$v=19$m=8,t=1,p=1$" + base64.RawStdEncoding.EncodeToString(salt) + "$" + base64.RawStdEncoding.EncodeToString(digest)
	if _, err := b.Home("accounts").Store().Exec(ctx, "UPDATE accounts SET password_hash = $1", hash); err != nil {
		return venue{}, err
	}
	cards, err := b.Wallet.List(ctx)
	if err != nil {
		return venue{}, err
	}
	files := map[polymorph.BSN]string{}
	for _, c := range cards {
		if c.State() == api.CardActive && files[c.BSN] == "" {
			files[c.BSN] = c.File
		}
	}
	return venue{b.Manifest, b.Authority.Certificate.Raw, files}, nil
}

func resident() int64 {
	statm, _ := os.ReadFile("/proc/self/statm") // on Linux only
	var size, pages int64
	_, _ = fmt.Sscan(string(statm), &size, &pages)
	return pages * int64(os.Getpagesize())
}
