package sandbox

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// LoginHeader, on a browser's request to a login endpoint, stands in for the
// check of a means and for nothing else: "bsn=999990019; level=hoog".
const LoginHeader = "Sluier-Sandbox-Login"

// logins is the sandbox's hand in the gateway.
type logins struct {
	activation api.Activation
	latest     atomic.Pointer[api.Proof]
}

func (l *logins) Witness(proof api.Proof) { l.latest.Store(&proof) }

func (l *logins) StandIn(r *http.Request) (*api.Proof, error) {
	values := r.Header.Values(LoginHeader)
	if len(values) == 0 {
		return nil, nil
	}
	wish, err := parseLoginHeader(strings.Join(values, ";"))
	if err != nil {
		return nil, pages.ErrBadRequest.With(fmt.Sprintf("%s: %v. Write it as: bsn=NUMBER; level=hoog", LoginHeader, err))
	}
	signed, err := l.activation.Activate(r.Context(), api.ActivationOrder{BSN: wish.bsn})
	if err != nil {
		return nil, err
	}
	keys, err := l.activation.SchemeKeys(r.Context())
	if err != nil {
		return nil, err
	}
	pip, err := keys.VerifyPIP(signed)
	return &api.Proof{PIP: pip, Level: wish.level, Means: api.MeansStandIn}, err
}

// A wish is the login that a header asks for.
type wish struct {
	bsn   polymorph.BSN
	level assurance.Level
}

// parseLoginHeader's errors repeat none of the header, which holds a BSN.
func parseLoginHeader(header string) (w wish, err error) {
	w.level = assurance.Basis
	seen := map[string]bool{}
	for part := range strings.SplitSeq(header, ";") {
		if strings.TrimSpace(part) == "" {
			continue
		}
		name, value, _ := strings.Cut(part, "=")
		name, value = strings.ToLower(strings.TrimSpace(name)), strings.Trim(value, " \t\"")
		switch {
		case seen[name]:
			return w, fmt.Errorf("%s is given twice", name)
		case name == "bsn":
			if w.bsn, err = polymorph.ParseBSN(value); err != nil {
				return w, err
			}
		case name == "level":
			if w.level, err = assurance.Parse(value); err != nil {
				return w, errors.New("the level is not basis, midden, substantieel or hoog")
			}
		default:
			return w, errors.New("it has a part other than bsn and level")
		}
		seen[name] = true
	}
	if w.bsn.IsZero() {
		return w, errors.New("the bsn is missing")
	}
	return w, nil
}
