package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// LoginHeader stands in for the check of a means and for nothing else, on a
// browser's request to a login endpoint: "bsn=999990019; level=hoog".
// With "outcome=cancel" and the like it makes that one login fail.
const LoginHeader = "Sluier-Sandbox-Login"

// logins is the sandbox's hand in the gateway.
type logins struct {
	activation api.Activation
	rollovers  rollovers
	latest     atomic.Pointer[api.Proof]
}

func (l *logins) Witness(proof api.Proof) { l.latest.Store(&proof) }

func (l *logins) StandIn(r *http.Request, least assurance.Level) (*gateway.Script, error) {
	values := r.Header.Values(LoginHeader)
	if len(values) == 0 {
		return nil, nil
	}
	w, err := parseLoginHeader(strings.Join(values, ";"))
	if err != nil {
		return nil, pages.ErrBadRequest.With(fmt.Sprintf("%s: %v. Write it as: bsn=NUMBER; level=hoog", LoginHeader, err))
	}
	return l.script(r.Context(), w, least)
}

func (l *logins) proof(ctx context.Context, w wish, least assurance.Level) (api.Proof, error) {
	signed, err := l.activation.Activate(ctx, api.ActivationOrder{BSN: w.bsn})
	if err != nil {
		return api.Proof{}, err
	}
	keys, err := l.activation.SchemeKeys(ctx)
	if err != nil {
		return api.Proof{}, err
	}
	pip, err := keys.VerifyPIP(signed)
	return api.Proof{PIP: pip, Level: cmp.Or(w.level, least), Means: api.MeansStandIn}, err
}

// A wish is the login that a header asks for.
type wish struct {
	bsn     polymorph.BSN
	level   assurance.Level // zero for the least that will do
	outcome outcome
	delay   time.Duration // of a slow answer
	key     int           // of a rollover; zero for the newest
}

// parseLoginHeader's errors repeat none of the header, which holds a BSN.
func parseLoginHeader(header string) (wish, error) {
	w := wish{outcome: outcome{ending: api.Proven}, delay: defaultDelay}
	seen := map[string]bool{}
	for part := range strings.SplitSeq(header, ";") {
		if strings.TrimSpace(part) == "" {
			continue
		}
		name, value, _ := strings.Cut(strings.ToLower(part), "=")
		name, value = strings.TrimSpace(name), strings.Trim(value, " \t\"")
		if seen[name] {
			return w, fmt.Errorf("%s is given twice", name)
		}
		if err := w.set(name, value); err != nil {
			return w, err
		}
		seen[name] = true
	}
	switch {
	case w.outcome.ending == api.Proven && w.bsn.IsZero():
		return w, errors.New("the bsn is missing")
	case seen["delay"] && w.outcome.name != slow, seen["key"] && w.outcome.name != rollover:
		return w, errors.New("delay goes with outcome=slow, and key with outcome=rollover")
	case !seen["outcome"] && !seen["level"]:
		w.level = assurance.Basis
	}
	return w, nil
}

func (w *wish) set(name, value string) (err error) {
	switch name {
	case "bsn":
		w.bsn, err = polymorph.ParseBSN(value)
		return err
	case "level":
		if w.level, err = assurance.Parse(value); err != nil {
			return errors.New("the level is not basis, midden, substantieel or hoog")
		}
	case "outcome":
		var ok bool
		if w.outcome, ok = findOutcome(value); !ok {
			return fmt.Errorf("the outcome is not one of %s", strings.Join(outcomeNames(), ", "))
		}
	case "delay":
		if w.delay, err = time.ParseDuration(value); err != nil || w.delay < 0 || w.delay > maxDelay {
			return fmt.Errorf("the delay is not a time such as 500ms or 20s, of at most %s", maxDelay)
		}
	case "key":
		if w.key, err = strconv.Atoi(value); err != nil || w.key < 1 {
			return fmt.Errorf("the key is not a number that POST %s gave", RolloverPath)
		}
	default:
		return errors.New("it has a part other than bsn, level, outcome, delay and key")
	}
	return nil
}
