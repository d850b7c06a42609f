package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/thrift"
)

// maxWaiting bounds the records that wait for a commit, and so its length.
const maxWaiting = 20_000

var errBusy = errors.New("the audit log has too many records waiting; try again in a moment")

// A batch is what one caller appends: all of it or none.
type batch struct {
	drafts []*draft
	// change is committed with the drafts. It refuses them with an [api.Error],
	// having changed nothing.
	change  func(*store.Tx) error
	refusal error
}

// A group is the batches that share a commit, a signature and their wait.
type group struct {
	batches []*batch
	records int
	err     error
	done    chan struct{}
}

type queue struct {
	mu         sync.Mutex
	next       *group
	committing sync.Mutex
}

func (l *Log) append(drafts ...*draft) error { return l.appendBatch(&batch{drafts: drafts}) }

// appendBatch joins the group that is waiting for the commit under way. Whoever
// starts a group commits it, so the log needs no goroutine of its own.
func (l *Log) appendBatch(b *batch) error {
	g, first, err := l.queue.join(b)
	if err != nil {
		return err
	}
	if first {
		l.lead(g)
	}
	<-g.done
	if g.err != nil {
		return fmt.Errorf("write to the audit log: %w", g.err)
	}
	return b.refusal
}

func (q *queue) join(b *batch) (g *group, first bool, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if first = q.next == nil; first {
		q.next = &group{done: make(chan struct{})}
	} else if q.next.records+len(b.drafts) > maxWaiting {
		return nil, false, errBusy
	}
	q.next.batches = append(q.next.batches, b)
	q.next.records += len(b.drafts)
	return q.next, first, nil
}

func (l *Log) lead(g *group) {
	defer close(g.done)
	l.queue.committing.Lock()
	defer l.queue.committing.Unlock()
	thrift.Linger(func() int {
		l.queue.mu.Lock()
		defer l.queue.mu.Unlock()
		return g.records
	})
	l.queue.mu.Lock()
	l.queue.next = nil
	l.queue.mu.Unlock()
	g.err = l.commit(context.Background(), g.batches)
}

// An addition is what one commit adds.
type addition struct {
	head
	rows   [][]any
	hashes []byte
	byID   map[string]*entry // those whose writer chose the ID
}

func (l *Log) commit(ctx context.Context, batches []*batch) error {
	if err := l.prepareMonths(ctx, batches); err != nil {
		return err
	}
	a := addition{byID: map[string]*entry{}}
	err := l.db.Write(ctx, func(tx *store.Tx) (err error) {
		if a.head, err = l.readHead(ctx, tx); err != nil {
			return err
		}
		// From here on the copies count as seen, so this head must count too.
		l.known = a.head
		earlier := a.Size()
		for _, b := range batches {
			if err := l.add(ctx, tx, b, &a); err != nil {
				return err
			}
		}
		if a.Size() == earlier {
			return nil
		}
		if err := tx.Insert(ctx, "records", recordColumns, a.rows); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, `INSERT INTO hashes (start, run) VALUES ($1, $2)`, tlog.StoredHashCount(earlier), a.hashes); err != nil {
			return err
		}
		return l.sign(ctx, tx, &a.head, earlier)
	})
	if err != nil {
		return err
	}
	l.known = a.head
	return l.copyCheckpoint()
}

func (l *Log) prepareMonths(ctx context.Context, batches []*batch) error {
	var last time.Time
	for _, b := range batches {
		for _, d := range b.drafts {
			if month := store.MonthOf(d.Received); !month.Equal(last) {
				if err := l.months.Prepare(ctx, month); err != nil {
					return err
				}
				last = month
			}
		}
	}
	return nil
}

// add numbers the new records of a batch, unless it is refused.
func (l *Log) add(ctx context.Context, tx *store.Tx, b *batch, a *addition) error {
	if err := l.findRepeats(ctx, tx, b, a); err != nil || b.refusal != nil {
		return err
	}
	if b.change != nil {
		if err := b.change(tx); errors.As(err, new(api.Error)) {
			b.refusal = err
			return nil
		} else if err != nil {
			return err
		}
	}
	for _, d := range b.drafts {
		if d.original != nil {
			d.Sequence = d.original.Sequence
			continue
		}
		if d.Sequence = a.Size(); !d.drewID {
			a.byID[d.ID] = &d.entry
		}
		body := d.body()
		a.rows = append(a.rows, append(d.columns(), string(body)))
		a.hashes = a.Append(a.hashes, tlog.RecordHash(body))
	}
	return nil
}

// findRepeats gives each draft whose ID is taken its original, and refuses the
// batch if that is another event.
func (l *Log) findRepeats(ctx context.Context, tx *store.Tx, b *batch, a *addition) error {
	seen := map[string]*entry{}
	for _, d := range b.drafts {
		if d.drewID {
			continue
		}
		if d.original = cmp.Or(seen[d.ID], a.byID[d.ID]); d.original == nil {
			stored, err := scanEntry(tx.Row(ctx, `SELECT body FROM records WHERE id = $1`, d.ID))
			if errors.Is(err, store.ErrNoRows) {
				seen[d.ID] = &d.entry
				continue
			}
			if err != nil {
				return err
			}
			d.original = &stored
		}
		if !l.repeats(d) {
			b.refusal = fmt.Errorf("%w: the id %q belongs to another event; give each event its own", api.ErrExists, d.ID)
			return nil
		}
	}
	return nil
}

func (l *Log) repeats(d *draft) bool {
	event, original := d.AuditEvent, d.original.AuditEvent
	if !d.drewTime && !event.Time.Equal(original.Time) {
		return false
	}
	event.Time = original.Time
	address, err := l.address(*d.original)
	return err == nil && event == original && address == d.address
}
