package audit

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// window is how many records are read at once. No read stays open for longer,
// which would keep a running log from recycling its journal.
const window = 1000

// A walk rebuilds the tree from its stored leaves. Each record is held against
// its leaf, which locates a change exactly; and the tree against the signed
// checkpoints, which shows that the leaves can be trusted.
type walk struct {
	db       store.Querier
	key      note.Verifier
	progress func(done, total int64)

	tree checkpoint.Frontier
	// Whoever has the key can make the log's own checkpoints match, so they do
	// not narrow down a difference with one from outside.
	own, outside trail
	report       Report
}

type storedRecord struct {
	columns []any
	body    []byte
}

func (w *walk) to(ctx context.Context, size int64) error {
	hashes := storedHashes(ctx, w.db)
	w.checkTrails()
	for from := w.tree.Size(); from < size; from = w.tree.Size() {
		end := min(from+window, size)
		records, err := w.read(ctx, from, end)
		if err != nil {
			return err
		}
		for _, record := range records {
			if err := w.step(record, hashes); err != nil {
				return err
			}
			w.checkTrails()
		}
		if w.progress != nil {
			w.progress(end, size)
		}
	}
	return nil
}

// read returns a window's records, nil where absent, and expects its milestones.
func (w *walk) read(ctx context.Context, from, end int64) ([]*storedRecord, error) {
	records := make([]*storedRecord, end-from)
	err := w.db.Each(ctx, func(row store.Row) error {
		// The values are taken as they are stored: SQLite would also keep text
		// as a blob, which reads the same and matches no search.
		r := &storedRecord{columns: new(entry).columns()}
		into := make([]any, 0, len(r.columns)+1)
		for i := range r.columns {
			into = append(into, &r.columns[i])
		}
		if err := row.Scan(append(into, &r.body)...); err != nil {
			return err
		}
		if n, ok := r.columns[0].(int64); ok && from <= n && n < end && records[n-from] == nil {
			records[n-from] = r
		} else {
			w.report.add(Inserted, from, end)
		}
		return nil
	}, `SELECT `+columnNames+`, body FROM records WHERE sequence >= $1 AND sequence < $2`, from, end)
	if err != nil {
		return nil, err
	}
	return records, w.db.Each(ctx, func(row store.Row) error {
		signed, err := store.Column[checkpoint.Signed](row)
		if tree, bad := checkpoint.Open(signed, w.key); bad == nil && from < tree.N && tree.N <= end {
			w.own.expect(tree)
		} else {
			w.report.add(BadMilestone, 0, 0)
		}
		return err
	}, `SELECT checkpoint FROM milestones WHERE size > $1 AND size <= $2`, from, end)
}

func (w *walk) step(record *storedRecord, hashes tlog.HashReader) error {
	n := w.tree.Size()
	var indexes []int64
	for i := tlog.StoredHashCount(n); i < tlog.StoredHashCount(n+1); i++ {
		indexes = append(indexes, i)
	}
	stored, err := hashes.ReadHashes(indexes)
	switch {
	case errors.Is(err, errHashMissing) && record == nil:
		stored, w.own.astray = make([]tlog.Hash, 1), true
		w.report.add(HashesWrong, n, n+1)
	case errors.Is(err, errHashMissing):
		stored = []tlog.Hash{tlog.RecordHash(record.body)}
		w.report.add(HashesWrong, n, n+1)
	case err != nil:
		return err
	}
	if fault := w.checkRecord(n, record, stored[0]); fault != "" {
		w.report.add(fault, n, n+1)
	}
	computed := w.tree.Append(nil, stored[0])
	for level, hash := range stored {
		if hash != tlog.Hash(computed[level*tlog.HashSize:]) && !w.own.astray {
			w.report.add(HashesWrong, n+1-1<<level, n+1)
			w.own.astray = true
		}
	}
	return nil
}

func (w *walk) checkRecord(n int64, record *storedRecord, leaf tlog.Hash) Fault {
	if record == nil {
		return Removed
	}
	e, err := decode(record.body)
	switch {
	case err == nil && e.Sequence != n:
		return Reordered
	case err != nil || tlog.RecordHash(record.body) != leaf:
		return Changed
	case !slices.Equal(e.columns(), record.columns):
		return Misindexed
	}
	if e.Expiry != nil && e.Expiry.Records > w.report.Expiry.Records {
		w.report.Expiry = *e.Expiry
	}
	return ""
}

func (w *walk) checkTrails() {
	w.own.check(&w.tree, &w.report)
	w.outside.check(&w.tree, &w.report)
}

// A trail is a series of signed trees that a walk must pass through.
type trail struct {
	ahead   []tlog.Tree // smallest first
	matched int64       // the size at which one last did
	astray  bool        // the tree is known to differ, so later roots say nothing new
}

func (t *trail) expect(tree tlog.Tree) {
	i, _ := slices.BinarySearchFunc(t.ahead, tree.N, func(t tlog.Tree, n int64) int { return cmp.Compare(t.N, n) })
	t.ahead = slices.Insert(t.ahead, i, tree)
}

func (t *trail) check(tree *checkpoint.Frontier, report *Report) {
	size, from := tree.Size(), t.matched
	for ; len(t.ahead) > 0 && t.ahead[0].N == size; t.ahead = t.ahead[1:] {
		if t.ahead[0] == tree.Tree() {
			t.matched, t.astray = size, false
		} else if !t.astray {
			report.add(Rewritten, from, size)
			t.astray = true
		}
	}
}
