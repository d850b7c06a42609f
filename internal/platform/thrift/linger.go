package thrift

import "runtime"

// maxRounds bounds the wait where work never stops coming.
const maxRounds = 8

// Linger is for the first of a group that shares some dear step, such as a
// commit. It lets the goroutines that can run now go first, for as long as that
// makes the group grow; size says how large it is. So groups grow with the load,
// and on an idle machine no one waits.
func Linger(size func() int) {
	was := size()
	for range maxRounds {
		runtime.Gosched()
		now := size()
		if now == was {
			return
		}
		was = now
	}
}
