package checkpoint

import (
	"errors"
	"fmt"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// A Proof ties a record, an earlier checkpoint or both to one checkpoint.
type Proof struct {
	Checkpoint  Signed       `json:"checkpoint"`
	Inclusion   *Inclusion   `json:"inclusion,omitempty"`
	Consistency *Consistency `json:"consistency,omitempty"`
}

// Inclusion shows that a record is in a tree (RFC 6962, 2.1.1).
type Inclusion struct {
	Index  int64            `json:"index"`
	Record string           `json:"record"` // the bytes that were hashed
	Hashes tlog.RecordProof `json:"hashes"`
}

// Consistency shows that a tree only grew since it had Size leaves (RFC 6962, 2.1.2).
type Consistency struct {
	Size   int64          `json:"size"`
	Hashes tlog.TreeProof `json:"hashes"`
}

// ProveConsistency proves that tree extends its first size leaves.
func ProveConsistency(tree tlog.Tree, size int64, stored tlog.HashReader) (*Consistency, error) {
	if size == 0 {
		return &Consistency{}, nil
	}
	hashes, err := tlog.ProveTree(tree.N, size, stored)
	return &Consistency{size, hashes}, err
}

// Check returns an error unless tree extends earlier.
func (c *Consistency) Check(tree, earlier tlog.Tree) error {
	switch {
	case c.Size != earlier.N:
		return fmt.Errorf("the proof starts from %d records and the earlier checkpoint has %d: ask for a proof since that checkpoint", c.Size, earlier.N)
	case earlier == new(Frontier).Tree():
		return nil
	case tlog.CheckTree(c.Hashes, tree.N, tree.Hash, earlier.N, earlier.Hash) != nil:
		return fmt.Errorf("the log does not extend the checkpoint of %d records", earlier.N)
	}
	return nil
}

// Check checks the proof's signature and its record, and that it extends the
// earlier checkpoint unless that is empty. It returns the proof's tree.
func (p Proof) Check(key note.Verifier, earlier Signed) (tlog.Tree, error) {
	tree, err := Open(p.Checkpoint, key)
	if err != nil {
		return tlog.Tree{}, err
	}
	if in := p.Inclusion; in != nil && tlog.CheckRecord(in.Hashes, tree.N, tree.Hash, in.Index, tlog.RecordHash([]byte(in.Record))) != nil {
		return tlog.Tree{}, fmt.Errorf("the record is not number %d of the log", in.Index)
	}
	if earlier == "" {
		if p.Inclusion == nil {
			return tlog.Tree{}, errors.New("the proof holds no record: check it against the earlier checkpoint that it was made for")
		}
		return tree, nil
	}
	old, err := Open(earlier, key)
	switch {
	case err != nil:
		return tlog.Tree{}, fmt.Errorf("the earlier checkpoint: %w", err)
	case old == tree:
		return tree, nil
	case p.Consistency == nil:
		return tlog.Tree{}, errors.New("the proof is for another checkpoint: ask for a proof since the one you kept")
	}
	return tree, p.Consistency.Check(tree, old)
}
