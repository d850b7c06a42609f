package web

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"sync"
)

// Each route has a limit of its own. These hold whatever a route does.
const (
	maxBody = 32 << 20
	// smallBody is what any request may bring: enough for every step of a login.
	smallBody = 64 << 10
	// bodyBudget is what the requests on one listener may bring together, beyond that.
	bodyBudget = 128 << 20
)

var errTurnedAway = errors.New("the request has been refused")

// An exchange is one request and its answer, on their way through a [Gate].
type exchange struct {
	http.ResponseWriter
	door    *door
	request *http.Request
	from    netip.Addr

	status  int
	drawn   int64 // from the budget
	refused bool  // and so the handler's own answer is dropped
}

func (x *exchange) turnAway(status int) {
	if x.status == 0 {
		if seconds, ok := retryAfter[status]; ok {
			x.Header().Set("Retry-After", seconds)
		}
		x.door.refuse(x, x.request, status)
	}
	x.refused = true
}

func (x *exchange) WriteHeader(status int) {
	if !x.refused {
		x.status = status
		x.ResponseWriter.WriteHeader(status)
	}
}

func (x *exchange) Write(p []byte) (int, error) {
	if x.refused {
		return len(p), nil
	}
	x.status = cmp.Or(x.status, http.StatusOK)
	return x.awaitClient(x.ResponseWriter.Write, p)
}

// Unwrap is for [http.ResponseController].
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (x *exchange) awaitClient(transfer func([]byte) (int, error), p []byte) (int, error) {
	x.door.gate.working.Add(-1)
	defer x.door.gate.working.Add(1)
	return transfer(p)
}

type body struct {
	io.ReadCloser
	exchange *exchange
	read     int64
}

func (b *body) Read(p []byte) (int, error) {
	x := b.exchange
	if x.refused {
		return 0, errTurnedAway
	}
	n, err := x.awaitClient(b.ReadCloser.Read, p)
	b.read += int64(n)
	switch due := b.read - smallBody - x.drawn; {
	case due <= 0:
		return n, err
	case b.read > maxBody:
		x.turnAway(http.StatusRequestEntityTooLarge)
	case !x.door.bodies.take(x.from, due):
		x.turnAway(http.StatusServiceUnavailable)
	default:
		x.drawn += due
		return n, err
	}
	return 0, errTurnedAway
}

// A budget is a number of bytes, of which one address may hold half.
type budget struct {
	mu         sync.Mutex
	size, used int64
	held       map[netip.Addr]int64
}

func newBudget(size int64) *budget { return &budget{size: size, held: map[netip.Addr]int64{}} }

func (b *budget) take(by netip.Addr, n int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.used+n > b.size || b.held[by]+n > b.size/2 {
		return false
	}
	b.used += n
	b.held[by] += n
	return true
}

func (b *budget) give(by netip.Addr, n int64) {
	if n == 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.used -= n
	if b.held[by] -= n; b.held[by] == 0 {
		delete(b.held, by)
	}
}
