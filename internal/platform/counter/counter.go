// Package counter hands out numbers that never repeat, across restarts and
// processes, without a write for each. The compartment's migrations make the table:
//
//	CREATE TABLE counter (next BIGINT NOT NULL);
//	INSERT INTO counter VALUES (0);
//
// A restored store hands out again the numbers that were taken after its backup.
package counter

import (
	"context"
	"sync"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// block is how many numbers one write sets aside. A restart skips the rest.
const block = 1 << 16

// A Counter is safe for concurrent use.
type Counter struct {
	db *store.DB

	mu        sync.Mutex
	next, end uint64
}

// In returns the counter of a store.
func In(db *store.DB) *Counter { return &Counter{db: db} }

// Take returns the first of n numbers in a row.
func (c *Counter) Take(ctx context.Context, n int) (uint64, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next+uint64(n) > c.end {
		size := max(block, n)
		end, err := store.Column[uint64](c.db.Returning(ctx, "UPDATE counter SET next = next + $1 RETURNING next", size))
		if err != nil {
			return 0, err
		}
		c.next, c.end = end-uint64(size), end
	}
	first := c.next
	c.next += uint64(n)
	return first, nil
}
