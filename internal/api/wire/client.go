package wire

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"
)

// pauses come before the rounds of a call, in each of which every replica is tried.
var pauses = []time.Duration{0, 50 * time.Millisecond, 200 * time.Millisecond}

// shunned is how long a replica that gave no answer is tried last.
const shunned = 5 * time.Second

// A lostError is an attempt without an answer.
type lostError struct {
	error
	mayHaveRun bool
}

func (e lostError) Unwrap() error { return e.error }

// send makes a remote call, and fills in its result.
func (m *member) send(ctx context.Context, e *endpoint, message, result any) error {
	var to *peer
	if w := m.network.Load(); w != nil {
		to = w.peers[e.host]
	}
	if to == nil || len(to.replicas) == 0 {
		return fmt.Errorf("%s calls %s, which does not run here: give its address under [peers] in the settings of %[1]s", m.name, e.host)
	}
	body, err := json.Marshal(message)
	if err != nil {
		return fmt.Errorf("the message for %s cannot be written as JSON", e.name)
	}
	ctx, cancel := context.WithTimeout(ctx, e.timeout())
	defer cancel()
	var lost lostError
	for _, pause := range pauses {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return unavailable(e.host, ctx.Err())
		}
		for _, r := range to.inTurn() {
			status, answer, err := to.post(ctx, r.address, e, body)
			if err == nil {
				return m.read(e, status, answer, result)
			}
			if !errors.As(err, &lost) {
				return err
			}
			if !errors.Is(ctx.Err(), context.Canceled) {
				r.failed.Store(time.Now().UnixNano())
			}
			if ctx.Err() != nil || lost.mayHaveRun && !repeatable.cover(e, message) {
				return unavailable(e.host, lost)
			}
		}
	}
	return unavailable(e.host, lost)
}

// inTurn spreads calls over the replicas that answer.
func (p *peer) inTurn() []*replica {
	var sound, doubtful []*replica
	first := int(p.turn.Add(1) % uint32(len(p.replicas)))
	for i := range p.replicas {
		if r := p.replicas[(first+i)%len(p.replicas)]; time.Since(time.Unix(0, r.failed.Load())) < shunned {
			doubtful = append(doubtful, r)
		} else {
			sound = append(sound, r)
		}
	}
	return append(sound, doubtful...)
}

func (p *peer) post(ctx context.Context, address string, e *endpoint, body []byte) (status int, answer []byte, err error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+address+pathPrefix+e.name, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := p.transport.RoundTrip(request)
	if err != nil {
		return 0, nil, lostError{err, connected.Load()}
	}
	defer response.Body.Close()
	if answer, err = readAll(response.Body, response.ContentLength, maxResult); err != nil {
		return 0, nil, lostError{fmt.Errorf("its answer %w", err), true}
	}
	if response.StatusCode == statusNotOpen {
		return 0, nil, lostError{errNotOpen, false}
	}
	return response.StatusCode, answer, nil
}

// read reports no error of package json, which may quote the answer.
func (m *member) read(e *endpoint, status int, answer []byte, result any) error {
	var f fault
	if status != http.StatusOK {
		result = &f
	}
	if json.Unmarshal(answer, result) != nil {
		return fmt.Errorf("the answer of %s to %s (status %d) cannot be read: check that both run the same version", e.host, e.name, status)
	}
	switch status {
	case http.StatusOK:
		return nil
	case statusRefused:
		return f.refusal()
	case statusNoMethod, statusNoMessage:
		return forbidden(m.name, e.name)
	case statusMalformed:
		return fmt.Errorf("%s: %s", e.name, f.Text)
	}
	return f.failure(e.host)
}
