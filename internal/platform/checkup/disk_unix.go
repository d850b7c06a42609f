//go:build unix

package checkup

import "golang.org/x/sys/unix"

func diskSpace(dir string) (free, size uint64, err error) {
	var disk unix.Statfs_t
	err = unix.Statfs(dir, &disk)
	return disk.Bavail * uint64(disk.Bsize), disk.Blocks * uint64(disk.Bsize), err
}
