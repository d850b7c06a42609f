// Package check drives a provider's own application through a login that
// succeeds and through each failure that a sandbox can stage, and says what the
// application made of them.
//
// It sees only what a browser sees, and connects to the application's origin and
// the sandbox's alone. Given a text that marks success, it looks for that.
// Otherwise it learns the marks from the application: the lines that both of two
// successful logins show, and that neither of two cancelled logins nor a stranger
// gets to see. Where the evidence is mixed it says so.
package check

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Config says what to check.
type Config struct {
	Login     *url.URL // where the application starts a login
	Sandbox   *url.URL
	Transport http.RoundTripper
	BSN       string
	Delay     time.Duration // of the slow answer
	// Success, if set, is a text that the application shows only to someone who is logged in.
	Success string
	// Trying, if set, is told of each login as it begins.
	Trying func(outcome string)
}

// A Verdict is what the check concludes about one login.
type Verdict string

// The verdicts.
const (
	Right           Verdict = "ok"
	WronglyAccepted Verdict = "wrongly accepted"
	ServerError     Verdict = "server error"
	CannotTell      Verdict = "cannot tell"
)

// A Result is the verdict on one outcome.
type Result struct {
	Outcome string  `json:"outcome"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
}

const (
	success    = "success"
	cancel     = "cancel"
	wrongLevel = "wrong-level"
	slow       = "slow"

	readStatus = "look at the answer's status before anything else"
	needAnswer = "log no one in unless the back channel gives an answer"
)

// A fault is an outcome of the sandbox's login header.
type fault struct {
	outcome string
	advice  string // for an application that accepts it; empty if it may
	outage  bool   // a gateway error of its own is a fair answer
}

var faults = []fault{
	{outcome: cancel, advice: readStatus},
	{outcome: "failed", advice: readStatus},
	{outcome: "denied", advice: readStatus},
	{outcome: "level-too-low", advice: readStatus},
	{outcome: wrongLevel, advice: "compare the level in the answer with the one that was asked"},
	{outcome: "expired-artifact", advice: needAnswer},
	{outcome: "expired-assertion", advice: "check NotOnOrAfter, or exp"},
	{outcome: "bad-signature", advice: "verify the signature with the keys in the scheme's metadata"},
	{outcome: "wrong-audience", advice: "check that the Audience, or aud, is your own ID"},
	{outcome: slow, outage: true},
	{outcome: "unavailable", advice: needAnswer, outage: true},
}

// Run returns a result for success and for each failure. Its error means that
// no login got through, so that nothing could be judged.
func Run(ctx context.Context, c Config) ([]Result, error) {
	d := driver{Config: c}
	first, err := d.control(ctx)
	if err != nil {
		return nil, err
	}
	// One at a time, since an application may keep a single pending login.
	trips := make([]trip, len(faults))
	for i, f := range faults {
		if trips[i], err = d.logIn(ctx, f.outcome); err != nil {
			return nil, fmt.Errorf("%s: %w", f.outcome, err)
		}
	}
	cancelled, err := d.logIn(ctx, cancel)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cancel, err)
	}
	// A refusal means nothing from an application that has stopped accepting anyone.
	last, err := d.control(ctx)
	if err != nil {
		return nil, fmt.Errorf("after the failures: %w", err)
	}
	stranger := trip{lines: lines{}}
	d.revisit(ctx, d.newBrowser(""), &stranger)

	e := learn(c.Success, [2]trip{first, last}, [2]trip{trips[0], cancelled}, stranger)
	results := []Result{e.judgeSuccess(first)}
	for i, f := range faults {
		results = append(results, e.judge(f, trips[i]))
	}
	return results, ctx.Err()
}

// control is a login that must work.
func (d *driver) control(ctx context.Context) (trip, error) {
	t, err := d.logIn(ctx, success)
	switch {
	case err != nil:
		return t, err
	case t.broken != nil:
		return t, fmt.Errorf("a good login got no answer: %w", t.broken)
	case t.status >= http.StatusBadRequest || t.restarted:
		return t, fmt.Errorf("the application turns a good login away (%s): see %s/sandbox/messages", t, d.Sandbox)
	case d.Success != "" && !strings.Contains(t.source, d.Success):
		return t, errors.New("the text of --success is not on the page after a good login (" + t.String() + ")")
	}
	return t, nil
}
