// Package checkup judges what a scheme depends on: expiry dates, clocks, file
// permissions and disk room. Each check gives a [Finding], which says what to do
// unless all is well. No check changes anything.
package checkup

import (
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pki"
)

// A Verdict is how bad a finding is.
type Verdict string

// The verdicts. A warning needs attention, and does not yet stop a login.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Failure Verdict = "FAILED"
)

// A Finding is the outcome of one check.
type Finding struct {
	Verdict Verdict
	Text    string
	Advice  string
}

// Fine returns a finding that asks for nothing.
func Fine(format string, args ...any) Finding {
	return Finding{Verdict: OK, Text: fmt.Sprintf(format, args...)}
}

// Failed returns the finding for an error.
func Failed(what string, err error, advice string) Finding {
	return Finding{Failure, what + ": " + err.Error(), advice}
}

// Expiry judges something that is valid until end.
func Expiry(what string, end, now time.Time, advice string) Finding {
	date := end.UTC().Format(time.DateOnly)
	switch left := end.Sub(now); {
	case left < 0:
		return Finding{Failure, what + " expired on " + date, advice}
	case left < pki.Notice:
		return Finding{Warning, what + " expires on " + date, advice}
	}
	return Fine("%s is valid until %s", what, date)
}

// Beyond the first, the audit log's default for a writer's clock is exceeded.
// The second is well inside the life of a ticket or an artifact.
const (
	skewWarning = 5 * time.Second
	skewFailure = 30 * time.Second
)

// Clock judges the time that another machine gave between sent and received.
// Only the difference that the round trip cannot explain counts.
func Clock(whose string, theirs, sent, received time.Time) Finding {
	skew, side := theirs.Sub(received), "ahead of"
	if behind := sent.Sub(theirs); behind > skew {
		skew, side = behind, "behind"
	}
	if skew <= skewWarning {
		return Fine("%s answers, and its clock agrees", whose)
	}
	f := Finding{Warning, fmt.Sprintf("the clock of %s is %s %s this machine's", whose, skew.Round(time.Second), side), "synchronise both machines by NTP"}
	if skew > skewFailure {
		f.Verdict = Failure
	}
	return f
}
