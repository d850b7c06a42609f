package audit

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

var errHashMissing = errors.New("the stored tree lacks a hash")

// A run is a stretch of the tree's flat array of hashes: what one commit added.
type run struct {
	start  int64
	hashes []byte
}

func (r run) at(index int64) (hash tlog.Hash, ok bool) {
	i := index - r.start
	if i < 0 || i >= int64(len(r.hashes)/tlog.HashSize) {
		return hash, false
	}
	return tlog.Hash(r.hashes[i*tlog.HashSize:]), true
}

// storedHashes reads the tree. It remembers the last run, so reading in order
// takes one query a run.
func storedHashes(ctx context.Context, q store.Querier) tlog.HashReader {
	var last run
	return tlog.HashReaderFunc(func(indexes []int64) ([]tlog.Hash, error) {
		hashes := make([]tlog.Hash, len(indexes))
		for i, index := range indexes {
			var ok bool
			if hashes[i], ok = last.at(index); ok {
				continue
			}
			err := q.Row(ctx, `SELECT start, run FROM hashes WHERE start <= $1 ORDER BY start DESC LIMIT 1`, index).Scan(&last.start, &last.hashes)
			if err != nil && !errors.Is(err, store.ErrNoRows) {
				return nil, err
			}
			if hashes[i], ok = last.at(index); !ok {
				return nil, fmt.Errorf("%w (number %d)", errHashMissing, index)
			}
		}
		return hashes, nil
	})
}
