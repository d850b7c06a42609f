package checkpoint

import (
	"crypto/sha256"
	"math/bits"

	"golang.org/x/mod/sumdb/tlog"
)

// A Frontier is the right edge of a tree: all that it takes to append a leaf
// and compute the root, in constant memory. The zero value is the empty tree.
type Frontier struct {
	size int64
	// edge[h] is the root of a complete subtree of 2^h leaves, if size has bit h.
	edge [63]tlog.Hash
}

// ReadFrontier returns the frontier of the first size leaves of a stored tree.
func ReadFrontier(size int64, stored tlog.HashReader) (Frontier, error) {
	f := Frontier{size: size}
	for level := range bits.Len64(uint64(size)) {
		if !f.has(level) {
			continue
		}
		hashes, err := stored.ReadHashes([]int64{tlog.StoredHashIndex(level, size>>level-1)})
		if err != nil {
			return Frontier{}, err
		}
		f.edge[level] = hashes[0]
	}
	return f, nil
}

func (f *Frontier) has(level int) bool { return f.size>>level&1 == 1 }

// Size returns the number of leaves.
func (f *Frontier) Size() int64 { return f.size }

// Append adds a leaf, and appends to stored the hashes that this completes, in
// the order of [tlog.StoredHashIndex].
func (f *Frontier) Append(stored []byte, leaf tlog.Hash) []byte {
	hash, level := leaf, 0
	for stored = append(stored, hash[:]...); f.has(level); level++ {
		hash = tlog.NodeHash(f.edge[level], hash)
		stored = append(stored, hash[:]...)
	}
	f.edge[level] = hash
	f.size++
	return stored
}

// Tree returns the size and the root.
func (f *Frontier) Tree() tlog.Tree {
	if f.size == 0 {
		return tlog.Tree{Hash: sha256.Sum256(nil)}
	}
	lowest := bits.TrailingZeros64(uint64(f.size))
	root := f.edge[lowest]
	for level := lowest + 1; level < len(f.edge); level++ {
		if f.has(level) {
			root = tlog.NodeHash(f.edge[level], root)
		}
	}
	return tlog.Tree{N: f.size, Hash: root}
}
