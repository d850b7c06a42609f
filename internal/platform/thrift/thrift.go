// Package thrift saves processor time in Go's runtime, at the price of a little
// memory and promptness. docs/performance.md says what each measure is worth.
package thrift

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// headroom is the least that the heap may grow between two collections. A scheme
// keeps little on it, and would otherwise be collected every few dozen logins.
const headroom = 24 << 20

// Apply sets up the whole process for serving, so it is for commands to call.
// A setting that the operator has made is left alone.
var Apply = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		keepHeadroom()
	}
	coalesceTimers()
})

// keepHeadroom sets the collector's percentage, and again after each collection.
// A fixed higher one would also multiply the large heap of an import.
func keepHeadroom() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percentFor(live[0].Value.Uint64()))
	runtime.AddCleanup(new(*byte), func(struct{}) { keepHeadroom() }, struct{}{})
}

func percentFor(live uint64) int {
	const smallestHeap = 4 << 20 // to which the runtime applies the percentage
	return int(max(100, 100*headroom/max(live, smallestHeap)))
}
