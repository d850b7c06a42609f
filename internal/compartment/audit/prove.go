package audit

import (
	"context"
	"fmt"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// PublicKey returns the key that checks the log's checkpoints, in the form of
// a C2SP signed note's verifier key.
func (l *Log) PublicKey() string { return l.keys.public }

// Checkpoint returns the latest checkpoint, to keep with another party.
func (l *Log) Checkpoint(ctx context.Context, by api.AuditUser) (checkpoint.Signed, error) {
	signed, _, err := l.currentTree(ctx)
	return logged(l, deed(by, api.ActionRead, "audit:checkpoint"), signed, err)
}

// Prove proves that the log holds the record with that id, and that it extends
// the checkpoint since. Either may be empty.
func (l *Log) Prove(ctx context.Context, by api.AuditUser, id string, since checkpoint.Signed) (checkpoint.Proof, error) {
	proof, err := l.prove(ctx, id, since)
	event := deed(by, api.ActionRead, "audit:proof")
	event.Query = terms(api.AuditFilter{ID: id})
	if proof.Consistency != nil {
		event.Content = fmt.Sprintf("since the checkpoint of %d records", proof.Consistency.Size)
	}
	return logged(l, event, proof, err)
}

func (l *Log) prove(ctx context.Context, id string, since checkpoint.Signed) (proof checkpoint.Proof, err error) {
	// The record is read first, so that the checkpoint covers it.
	if id != "" {
		body, e, err := l.bodyOf(ctx, id)
		if err != nil {
			return proof, err
		}
		proof.Inclusion = &checkpoint.Inclusion{Index: e.Sequence, Record: string(body)}
	}
	var tree tlog.Tree
	if proof.Checkpoint, tree, err = l.currentTree(ctx); err != nil {
		return proof, err
	}
	hashes := storedHashes(ctx, l.db)
	if in := proof.Inclusion; in != nil {
		if in.Hashes, err = tlog.ProveRecord(tree.N, in.Index, hashes); err == nil {
			_, err = proof.Check(l.keys.verifier, "")
		}
		if err != nil {
			return proof, fmt.Errorf("%w: %w", err, errAltered)
		}
	}
	if since == "" {
		return proof, nil
	}
	earlier, err := checkpoint.Open(since, l.keys.verifier)
	if err != nil {
		return proof, invalidf("%v", err)
	}
	proof.Consistency, err = proveExtends(tree, earlier, hashes)
	return proof, err
}
