//go:build unix

package checkup

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestVerdicts(t *testing.T) {
	const day = 24 * time.Hour
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	clock := func(skew, trip time.Duration) Finding { return Clock("audit", now.Add(skew), now, now.Add(trip)) }
	private := func(folder, file os.FileMode) Finding {
		dir := t.TempDir()
		path := filepath.Join(dir, "key")
		if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Chmod(path, file), os.Chmod(dir, folder)); err != nil {
			t.Fatal(err)
		}
		return Private(dir)
	}
	for _, c := range []struct {
		got  Finding
		want Verdict
		says string
	}{
		{Expiry("it", now.Add(61*day), now, "renew"), OK, "valid until 2030-03-03"},
		{Expiry("it", now.Add(59*day), now, "renew"), Warning, "expires on 2030-03-01"},
		{Expiry("it", now.Add(-time.Second), now, "renew"), Failure, "expired on 2029-12-31"},
		{clock(time.Second, 0), OK, "agrees"},
		{clock(8*time.Second, 9*time.Second), OK, "agrees"},
		{clock(8*time.Second, 0), Warning, "8s ahead of"},
		{clock(-time.Minute, time.Second), Failure, "1m0s behind"},
		{judgeRoom(2<<30, 20<<30), OK, "2048 MiB free"},
		{judgeRoom(2<<30, 100<<30), Warning, "2048 MiB free"},
		{judgeRoom(100<<20, 1<<30), Failure, "100 MiB free"},
		{Room(filepath.Join(t.TempDir(), "gone")), Failure, "cannot be measured"},
		{private(0o700, 0o640), OK, "private"},
		{private(0o750, 0o600), Failure, "other users"},
		{private(0o700, 0o644), Failure, "key (1 in all)"},
	} {
		if c.got.Verdict != c.want || !strings.Contains(c.got.Text, c.says) || (c.got.Advice == "") != (c.want == OK) {
			t.Errorf("got %+v, want %s with %q", c.got, c.want, c.says)
		}
	}
}
