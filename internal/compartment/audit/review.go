package audit

import (
	"context"
	"errors"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	reviewObject = "audit:review"
	pastReviews  = 100
)

// A review is kept as a record, which makes it as hard to forge as any other.
type review struct {
	From int64 `json:"from"`
	Size int64 `json:"size"`
}

func (e entry) asReview() api.AuditReview {
	return api.AuditReview{ID: e.ID, Time: e.Time, Reviewer: e.Actor, From: e.Review.From, Size: e.Review.Size, Findings: e.Content}
}

// Reviews implements [api.AuditReader].
func (l *Log) Reviews(ctx context.Context, reader api.AuditUser) (api.AuditReviews, error) {
	state, err := l.reviews(ctx)
	event := deed(reader, api.ActionRead, logObject)
	event.Query = "reviews"
	return logged(l, event, state, err)
}

func (l *Log) reviews(ctx context.Context) (state api.AuditReviews, err error) {
	entries, err := store.All(ctx, l.db, scanEntry,
		`SELECT body FROM records WHERE object = $1 ORDER BY time DESC, sequence DESC LIMIT $2`, reviewObject, pastReviews)
	if err != nil {
		return state, err
	}
	for _, e := range entries {
		if e.Review != nil {
			state.Past = append(state.Past, e.asReview())
			state.Reviewed = max(state.Reviewed, e.Review.Size)
		}
	}
	// The period runs from the oldest record that nobody has reviewed, so that
	// signing off a part does not put off the rest.
	since := l.home.Now()
	oldest, err := scanEntry(l.db.Row(ctx, `SELECT body FROM records WHERE sequence >= $1 ORDER BY sequence LIMIT 1`, state.Reviewed))
	if err == nil {
		since = oldest.Received
	} else if !errors.Is(err, store.ErrNoRows) {
		return state, err
	}
	state.Due = since.Add(l.config.ReviewEvery)
	state.Overdue = l.home.Now().After(state.Due)
	_, tree, err := l.currentTree(ctx)
	state.Size = tree.N
	return state, err
}

// SignOff implements [api.AuditReader].
func (l *Log) SignOff(ctx context.Context, signOff api.AuditSignOff) (api.AuditReview, error) {
	event := deed(signOff.Reader, api.ActionCreate, logObject)
	event.Content = maskTyped(signOff.Findings)
	state, err := l.reviews(ctx)
	if err == nil {
		err = checkSignOff(signOff, state)
	}
	if err != nil {
		return logged(l, event, api.AuditReview{}, err)
	}
	event.Object = reviewObject
	d, err := l.draftOf(content{AuditEvent: event, Review: &review{state.Reviewed, signOff.Size}})
	if err == nil {
		err = l.append(d)
	}
	if err != nil {
		return api.AuditReview{}, err
	}
	return d.asReview(), nil
}

func checkSignOff(signOff api.AuditSignOff, state api.AuditReviews) error {
	switch {
	case signOff.Reader.Actor == "":
		return errAnonymous
	case strings.TrimSpace(signOff.Findings) == "" || len(signOff.Findings) > maxContent:
		return invalidf("state the review's findings in at most %d bytes, also if there are none", maxContent)
	case signOff.Size <= state.Reviewed:
		return invalidf("the first %d records have been reviewed already", state.Reviewed)
	case signOff.Size > state.Size:
		return invalidf("the log has only %d records to review", state.Size)
	}
	return nil
}

func (l *Log) warnIfOverdue(ctx context.Context) error {
	state, err := l.reviews(ctx)
	if state.Overdue {
		l.home.Log.Warn("the review of the audit log is overdue", "due", state.Due)
	}
	return err
}
