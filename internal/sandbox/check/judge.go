package check

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"strings"

	"golang.org/x/net/html"

	"github.com/sluier-eid/sluier/internal/device/browser"
)

// lines are pieces of text, without what differs between two logins of one person.
type lines map[string]bool

var (
	levelWord = regexp.MustCompile(`(?i)\b(basis|midden|substantieel|hoog|basic|low|substantial|high|PasswordProtectedTransport|MobileTwoFactorContract|Smartcard(PKI)?)\b`)
	// Times, tokens and counters, and the hosts in the levels' URIs.
	changing = regexp.MustCompile(`(?i)[\w+/=-]*\d[\w+/=-]*|eid\.logius\.nl|eidas\.europa\.eu`)
)

func (l lines) add(texts ...string) {
	for _, text := range texts {
		l[changing.ReplaceAllString(levelWord.ReplaceAllString(text, "#"), "#")] = true
	}
}

// textOf returns what a reader sees of a page, line by line.
func textOf(page *browser.Page) (shown []string) {
	tokens, hidden := html.NewTokenizer(bytes.NewReader(page.Body)), false
	for tokens.Next() != html.ErrorToken {
		token := tokens.Token()
		if token.Type != html.TextToken {
			hidden = token.Type == html.StartTagToken && (token.Data == "script" || token.Data == "style")
			continue
		}
		for line := range strings.Lines(token.Data) {
			if words := strings.Fields(line); len(words) > 0 && !hidden {
				shown = append(shown, strings.Join(words, " "))
			}
		}
	}
	return shown
}

// and returns the lines that others have too.
func (l lines) and(others ...lines) lines { return l.filter(others, true) }

// without returns the lines that none of others has.
func (l lines) without(others ...lines) lines { return l.filter(others, false) }

func (l lines) filter(others []lines, shared bool) lines {
	kept := maps.Clone(l)
	for _, other := range others {
		maps.DeleteFunc(kept, func(line string, _ bool) bool { return other[line] != shared })
	}
	return kept
}

// evidence tells someone who is logged in from someone who is not.
type evidence struct {
	marker    string
	in, out   lines // seen only after success, and only after a cancel
	cancelled lines
	// doubt is what the landing page shows after a cancel as after success, but
	// not to a stranger. The cancel may then have made a session itself.
	doubt lines
}

func learn(marker string, succeeded, cancelled [2]trip, stranger trip) evidence {
	yes, no := succeeded[0].lines.and(succeeded[1].lines), cancelled[0].lines.and(cancelled[1].lines)
	return evidence{
		marker:    marker,
		in:        yes.without(cancelled[0].lines, cancelled[1].lines, stranger.lines),
		out:       no.without(succeeded[0].lines, succeeded[1].lines),
		cancelled: no,
		doubt:     yes.and(cancelled[0].later, cancelled[1].later).without(stranger.lines),
	}
}

const (
	noDifference = "a successful login looks like a cancelled one"
	giveMarker   = "give --success with a text that only someone logged in sees"
)

// read says whether a trip ended logged in, and whether that is certain.
func (e evidence) read(t trip) (loggedIn, certain bool) {
	if e.marker != "" {
		return strings.Contains(t.source, e.marker), true
	}
	turnedAway := t.broken != nil || t.restarted || t.status >= http.StatusBadRequest ||
		len(e.out.and(t.lines)) > 0 || len(t.lines.without(e.cancelled)) == 0
	switch shown := len(e.in.and(t.lines)); {
	case len(e.in) == 0:
		return false, false
	case shown == len(e.in):
		return true, true
	default:
		return false, shown == 0 && turnedAway && len(e.doubt.and(t.later)) == 0
	}
}

func (e evidence) judgeSuccess(t trip) Result {
	if _, certain := e.read(t); !certain {
		return Result{success, CannotTell, noDifference + ": " + giveMarker}
	}
	return Result{success, Right, fmt.Sprintf("logged in (%s)", t)}
}

func (e evidence) judge(f fault, t trip) Result {
	result := func(v Verdict, format string, args ...any) Result {
		return Result{f.outcome, v, fmt.Sprintf(format, args...)}
	}
	excused := f.outage && t.status >= http.StatusBadGateway && t.status <= http.StatusGatewayTimeout
	switch loggedIn, certain := e.read(t); {
	case loggedIn && f.advice != "":
		return result(WronglyAccepted, "%s", f.advice)
	case t.broken != nil || t.status >= http.StatusInternalServerError && !excused:
		return result(ServerError, "%s: show the citizen what happened, and a way on", t)
	case f.advice == "" && loggedIn:
		return result(Right, "waited, and logged in")
	case f.advice == "" && !certain:
		return result(Right, "answered (%s)", t)
	case !certain:
		return result(CannotTell, "%s: %s", t, giveMarker)
	case f.outcome == wrongLevel:
		return result(Right, "refused (%s); this proves something only if you ask for more than basis", t)
	}
	return result(Right, "refused (%s)", t)
}
