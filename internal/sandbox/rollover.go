package sandbox

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
)

// RolloverPath takes a POST that announces a new signing key.
const RolloverPath = "/sandbox/rollover"

// maxAnnounced keeps the metadata within the 16 keys that a reader may take.
const maxAnnounced = 12

// rollovers are the signing keys that were announced since the start, numbered
// from 1. They are published beside the gateway's own, which goes on signing
// every login that asks for no other.
type rollovers struct {
	making sync.Mutex // one at a time, so that a flood takes one core
	mu     sync.Mutex
	newest int
	keys   []pki.Credential
}

func (r *rollovers) announce() (number int, err error) {
	r.making.Lock()
	defer r.making.Unlock()
	key, err := pki.SelfSigned(pki.Subject{
		Name: "Sluier next signing key", OIN: api.GatewayParty.OIN.String(), From: time.Now(), Lifetime: certificateLifetime,
	})
	if err != nil {
		return 0, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.newest++
	r.keys = append(r.keys[max(0, len(r.keys)+1-maxAnnounced):], key)
	return r.newest, nil
}

func (r *rollovers) published() (keys []pki.Credential, newest int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.keys), r.newest
}

func (r *rollovers) key(number int) (pki.Credential, bool) {
	keys, newest := r.published()
	if i := len(keys) - 1 - (newest - number); 0 <= i && i < len(keys) {
		return keys[i], true
	}
	return pki.Credential{}, false
}

// choose takes zero for the newest key, and announces one if there is none.
func (r *rollovers) choose(number int) (int, error) {
	if number == 0 {
		if _, newest := r.published(); newest > 0 {
			return newest, nil
		}
		return r.announce()
	}
	if _, ok := r.key(number); !ok {
		return 0, pages.ErrBadRequest.With(fmt.Sprintf(
			"%s: that key is not among the last %d announced. Announce one with POST %s", LoginHeader, maxAnnounced, RolloverPath))
	}
	return number, nil
}

func (l *logins) Announced() []pki.Credential {
	keys, _ := l.rollovers.published()
	return keys
}

func (l *logins) Controls(mux *http.ServeMux) {
	mux.Handle("POST "+RolloverPath, http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		number, err := l.rollovers.announce()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		fmt.Fprintf(w, "key=%d\n", number)
	})))
}
