package thrift

import (
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	defaultSlack = 50 * time.Microsecond
	slack        = time.Millisecond
)

// coalesceTimers lets the kernel wake a sleeping thread a little late. After
// each wait for the disk, the runtime's monitor thread sleeps for 20 µs fifty
// times over, and on a virtual machine every one of those wake-ups is dear.
//
// It cannot reach all threads of a build with cgo; there systemd's
// TimerSlackNSec does the same.
func coalesceTimers() {
	if now, err := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0); err == nil && time.Duration(now) == defaultSlack {
		_, _, _ = syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_TIMERSLACK, uintptr(slack), 0)
	}
}
