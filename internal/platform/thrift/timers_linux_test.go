package thrift

import (
	"errors"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestTimerSlackIsSetUnlessChosen(t *testing.T) {
	const chosen = 7 * time.Microsecond
	for before, want := range map[time.Duration]time.Duration{defaultSlack: slack, chosen: chosen} {
		if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_TIMERSLACK, uintptr(before), 0); errors.Is(errno, syscall.ENOTSUP) {
			t.Skip("a build with cgo cannot reach all threads")
		}
		coalesceTimers()
		if got, err := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0); err != nil || time.Duration(got) != want {
			t.Errorf("a slack of %v became %v, want %v; %v", before, time.Duration(got), want, err)
		}
	}
}
