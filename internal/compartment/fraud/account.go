package fraud

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	maxName = 256 // bytes in an actor or an id
	// maxSteps ends notes and requests. A full case can still be read, decided and closed.
	maxSteps = 10_000
)

var (
	errNoCase = fmt.Errorf("%w: there is no such case", api.ErrNotFound)
	errClosed = fmt.Errorf("%w: the case is closed", api.ErrNotAllowed)
)

// deed begins the audit record of something that a member of staff does.
func (l *Log) deed(by api.AuditUser, action api.Action, object string) api.AuditEvent {
	return api.AuditEvent{
		ID: rand.Text(), Time: l.home.Now(), Kind: api.KindUserAction, Application: l.home.Name,
		Actor: clip(by.Actor), Origin: by.Origin, Client: by.Client,
		Action: action, Object: object, Outcome: api.Success,
	}
}

func clip[S ~string](name S) string {
	return strings.ToValidUTF8(string(name[:min(len(name), maxName)]), "")
}

// audited does a deed and records how it ended. If the audit log is away, the
// caller gets an error for an answer, and the record waits in the outbox.
func (l *Log) audited(ctx context.Context, event api.AuditEvent, do func() error) error {
	err := invalidf("name the member of staff who acts")
	if event.Actor != "" {
		err = do()
	}
	if err != nil {
		event.Outcome, event.Reason = api.Failure, refusal(err)
	}
	if errors.Is(err, api.ErrNotAllowed) {
		event.Kind = api.KindIncident
	}
	ctx = context.WithoutCancel(ctx)
	if failure := l.peers.Audit.Record(ctx, event); failure != nil {
		return errors.Join(fmt.Errorf("audit: %w", failure),
			l.db.Write(ctx, func(tx *store.Tx) error { return l.post.audits.Put(ctx, tx, event.ID, event) }))
	}
	return err
}

// refusal describes an error for the record. Only a refusal is known to quote no input.
func refusal(err error) string {
	if errors.As(err, new(api.Error)) {
		return err.Error()
	}
	return "failed"
}

// unless withholds an answer that comes with an error.
func unless[T any](err error, answer T) (T, error) {
	if err != nil {
		return *new(T), err
	}
	return answer, nil
}

// A step is a line for a case file, by someone whom the audit log can place.
type step struct {
	api.CaseAct
	kind    api.StepKind
	request api.RequestID
}

var stepActions = map[api.StepKind]api.Action{
	api.CaseOpened: api.ActionCreate, api.CaseViewed: api.ActionRead, api.CaseRevealed: api.ActionRead,
}

// take writes a step and its change in one transaction.
func (l *Log) take(ctx context.Context, s step, change func(*store.Tx) error) error {
	return l.attempt(ctx, s, func() error { return l.file(ctx, s, change) })
}

// attempt audits a step that do files, and files a denial if that is not allowed or fails.
func (l *Log) attempt(ctx context.Context, s step, do func() error) error {
	event := l.deed(s.Staff, cmp.Or(stepActions[s.kind], api.ActionUpdate), "fraud:case:"+clip(s.Case))
	event.Project, event.Content = clip(s.Case), strings.TrimSpace(string(s.kind)+" "+clip(s.request))
	return l.audited(ctx, event, func() error {
		if err := checkText(s.Text); err != nil {
			return err
		}
		err := do()
		if err == nil || s.kind == api.CaseOpened || errors.Is(err, api.ErrInvalid) || errors.Is(err, api.ErrNotFound) {
			return err
		}
		s.Text, s.kind, s.request = fmt.Sprintf("not %s: %s", s.kind, refusal(err)), api.CaseDenied, api.RequestID(clip(s.request))
		return errors.Join(err, l.file(context.WithoutCancel(ctx), s, nil))
	})
}

func (l *Log) file(ctx context.Context, s step, change func(*store.Tx) error) error {
	return l.db.Write(ctx, func(tx *store.Tx) error {
		if err := l.addStep(ctx, tx, s); err != nil || change == nil {
			return err
		}
		return change(tx)
	})
}

// addStep also locks the case, so that its steps take turns across replicas.
func (l *Log) addStep(ctx context.Context, tx *store.Tx, s step) error {
	var number int
	var closed bool
	err := tx.Row(ctx, "UPDATE cases SET steps = steps + 1 WHERE id = $1 RETURNING steps, closed_at IS NOT NULL", s.Case).Scan(&number, &closed)
	switch {
	case errors.Is(err, store.ErrNoRows):
		return errNoCase
	case err != nil:
		return err
	case closed && s.kind != api.CaseViewed && s.kind != api.CaseDenied:
		return errClosed
	case number > maxSteps && (s.kind == api.CaseNoted || s.kind == api.CaseRequested):
		return invalidf("the case has reached its limit of %d steps: close it and open another", maxSteps)
	}
	_, err = tx.Exec(ctx, "INSERT INTO case_steps (case_id, number, taken_at, actor, kind, request_id, text) VALUES ($1, $2, $3, $4, $5, $6, $7)",
		s.Case, number, l.home.Now(), clip(s.Staff.Actor), s.kind, s.request, s.Text)
	return err
}
