package web

import (
	"net/http"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// generation is how many addresses a Limiter takes in before it forgets those
// that it has not seen since the last time.
const generation = 20_000

// A Limiter bounds the rate of requests from each address, in bounded memory.
// An IPv6 /64 counts as one address. Each process counts for itself.
type Limiter struct {
	rate  rate.Limit
	burst int
	now   func() time.Time

	mu            sync.Mutex
	recent, older map[netip.Addr]*rate.Limiter
}

// NewLimiter allows a burst of requests, and then perSecond.
func NewLimiter(perSecond float64, burst int, now func() time.Time) *Limiter {
	return &Limiter{rate: rate.Limit(perSecond), burst: burst, now: now}
}

// subscriber returns what the addresses of one line have in common.
func subscriber(address netip.Addr) netip.Addr {
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

// Allow counts a request, and reports whether it is within the limit.
func (l *Limiter) Allow(address netip.Addr) bool {
	address = subscriber(address)
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket := l.recent[address]
	if bucket == nil {
		if bucket = l.older[address]; bucket == nil {
			bucket = rate.NewLimiter(l.rate, l.burst)
		}
		if l.recent == nil || len(l.recent) >= generation {
			l.recent, l.older = map[netip.Addr]*rate.Limiter{}, l.recent
		}
		l.recent[address] = bucket
	}
	return bucket.AllowN(l.now(), 1)
}

// Guard refuses the requests that are over the limit.
func (l *Limiter) Guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !l.Allow(Address(r)) {
			w.Header().Set("Retry-After", retryAfter[http.StatusTooManyRequests])
			RefuseInText(w, r, http.StatusTooManyRequests)
			return
		}
		next.ServeHTTP(w, r)
	})
}
