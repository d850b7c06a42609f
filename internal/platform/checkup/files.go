package checkup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Private checks that nothing in dir is open to other users. A group may read a
// file, since the folder keeps it out anyway.
func Private(dir string) Finding {
	if runtime.GOOS == "windows" {
		return Finding{Warning, "access lists are not checked on Windows", "see with icacls that only the service's account can read " + dir}
	}
	var open []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		path, forbidden := filepath.Join(dir, name), fs.FileMode(0o027)
		info, statErr := os.Stat(path)
		if err != nil || statErr != nil {
			if errors.Is(statErr, fs.ErrNotExist) && name != "." {
				return nil // a temporary file
			}
			return errors.Join(err, statErr)
		}
		if name == "." {
			forbidden = 0o077
		}
		if info.Mode()&forbidden != 0 {
			open = append(open, path)
		}
		return nil
	})
	switch {
	case err != nil:
		return Failed("its files cannot be read", err, "run this as the user who runs the scheme, and give that user the folder")
	case len(open) > 0:
		return Finding{Failure, fmt.Sprintf("other users have access to %s (%d in all)", open[0], len(open)), fmt.Sprintf("run 'chmod -R go= %s'", dir)}
	}
	return Fine("its files are private")
}

// A store's journal can grow to 256 MiB.
const (
	roomFailure = 256 << 20
	roomWarning = 1 << 30
)

// Room checks the free space on the disk of dir.
func Room(dir string) Finding {
	free, size, err := diskSpace(dir)
	if err != nil {
		return Failed("its disk cannot be measured", err, "check that "+dir+" is mounted")
	}
	return judgeRoom(free, size)
}

func judgeRoom(free, size uint64) Finding {
	f := Fine("its disk has %d MiB free of %d", free>>20, size>>20)
	switch {
	case free < roomFailure:
		f.Verdict = Failure
	case free < max(roomWarning, size/20):
		f.Verdict = Warning
	default:
		return f
	}
	f.Advice = "free some space or enlarge it: no login succeeds on a full disk"
	return f
}
