package audit

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/syslog"
)

const (
	forwardEvery = time.Second
	// settle is how long a receiver must outlive a record before the record
	// counts as delivered: time to move it from its memory to its disk.
	settle = 10 * time.Second
	// lease is how long other processes leave the forwarding to this one. It
	// only spares the SIEM duplicates; two forwarders at once lose nothing.
	lease = 30 * time.Second
	// retryAfter spaces the attempts on a SIEM that is down.
	retryAfter = 10 * time.Second
)

// A forwarder delivers every record at least once, over a protocol without
// acknowledgements. It writes to a connection for a while, leaves that open to
// settle, and moves the durable cursor only when the receiver then answers its
// close. After any failure it starts again from the cursor.
type forwarder struct {
	log     *Log
	address string
	tls     *tls.Config
	host    string
	holder  string
	wake    func()

	heldUntil, retryAt time.Time
	next               int64 // the first record not yet sent
	writing, settling  *session
}

type session struct {
	*syslog.Conn
	since time.Time // when it began writing or settling
	end   int64     // it carried the records before this
}

func (l *Log) startForwarding(siem SIEM) error {
	config, err := siem.tlsConfig()
	if err != nil {
		return fmt.Errorf("the audit log's SIEM: %w", err)
	}
	host, _ := os.Hostname() // syslog allows for none
	f := &forwarder{log: l, address: siem.Address, tls: config, host: host, holder: rand.Text()}
	f.wake = l.home.Every(forwardEvery, "forward to the SIEM", f.run)
	return nil
}

func (f *forwarder) run(ctx context.Context) error {
	now := f.log.home.Now()
	if now.Before(f.retryAt) {
		return nil
	}
	held, err := f.hold(ctx, now)
	if held {
		if err = f.confirm(ctx, now); err == nil {
			err = f.send(ctx, now)
		}
	}
	if !held || err != nil {
		for _, s := range []*session{f.writing, f.settling} {
			if s != nil {
				s.Abort()
			}
		}
		f.writing, f.settling, f.heldUntil, f.retryAt = nil, nil, time.Time{}, now.Add(retryAfter)
	}
	if err != nil {
		return fmt.Errorf("records are kept for %s until it can be reached: %w", f.address, err)
	}
	return nil
}

// hold takes or renews the lease.
func (f *forwarder) hold(ctx context.Context, now time.Time) (bool, error) {
	if f.heldUntil.Sub(now) > lease/2 {
		return true, nil
	}
	var delivered int64
	err := f.log.db.Returning(ctx, `INSERT INTO cursors (destination, delivered, holder, held_until) VALUES ($1, 0, $2, $3)
		ON CONFLICT (destination) DO UPDATE SET holder = $2, held_until = $3 WHERE cursors.holder = $2 OR cursors.held_until <= $4
		RETURNING delivered`, f.address, f.holder, now.Add(lease), now).Scan(&delivered)
	if errors.Is(err, store.ErrNoRows) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if f.heldUntil = now.Add(lease); f.writing == nil && f.settling == nil {
		f.next = delivered
	}
	return true, nil
}

// confirm moves each session that has had its time on to its next state.
func (f *forwarder) confirm(ctx context.Context, now time.Time) error {
	if s := f.settling; s != nil && now.Sub(s.since) >= settle {
		if err := s.Finish(); err != nil {
			return err
		}
		if _, err := f.log.db.Exec(ctx, `UPDATE cursors SET delivered = $1 WHERE destination = $2 AND delivered < $1`, s.end, f.address); err != nil {
			return err
		}
		f.settling = nil
	}
	if s := f.writing; s != nil && f.settling == nil && now.Sub(s.since) >= settle {
		s.since, s.end = now, f.next
		f.writing, f.settling = nil, s
	}
	for _, s := range []*session{f.writing, f.settling} {
		if s != nil && s.Err() != nil {
			return s.Err()
		}
	}
	return nil
}

// send writes the next records and, once it has caught up, their checkpoint.
func (f *forwarder) send(ctx context.Context, now time.Time) error {
	signed, tree, err := f.log.currentTree(ctx)
	if err != nil {
		return err
	}
	records, err := store.All(ctx, f.log.db, scanRecord,
		`SELECT body FROM records WHERE sequence >= $1 AND sequence < $2 ORDER BY sequence LIMIT $3`, f.next, tree.N, window)
	if err != nil || len(records) == 0 {
		return err
	}
	messages := make([]syslog.Message, len(records))
	for i, r := range records {
		if messages[i], err = recordMessage(r, f.host); err != nil {
			return err
		}
	}
	if f.next = records[len(records)-1].Sequence + 1; f.next < tree.N {
		f.wake()
	} else {
		m, err := checkpointMessage(signed, now, f.host)
		if err != nil {
			return err
		}
		messages = append(messages, m)
	}
	if f.writing == nil {
		conn, err := syslog.Dial(ctx, f.address, f.tls)
		if err != nil {
			return err
		}
		f.writing = &session{Conn: conn, since: now}
	}
	return f.writing.Send(messages...)
}
