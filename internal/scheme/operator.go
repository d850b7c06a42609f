package scheme

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
)

// Operator returns the audit log's name for whoever runs this process: the
// system's id of their account, which is traceable and is no personal data.
func Operator() string {
	if account, err := user.Current(); err == nil {
		return "operator:" + account.Uid
	}
	return fmt.Sprint("operator:", os.Getuid())
}

// Record writes an operator's event to the audit log. A log that runs elsewhere
// also learns beside which compartment that was.
func (s *Scheme) Record(ctx context.Context, event api.AuditEvent) error {
	if s.Runs(wire.Audit) {
		event.Application = "cli"
		return s.Audit.Record(ctx, event)
	}
	event.Application = s.Here[0].Command()
	return s.Peers(s.Here[0]).Audit.Record(ctx, event)
}

// Administer runs an operator's command and records how it ended. A command
// that changes something is also recorded before it starts, so that it cannot
// have its effect unseen. Run may fill in the event's object.
func (s *Scheme) Administer(ctx context.Context, event api.AuditEvent, run func(*api.AuditEvent) error) error {
	event.Actor, event.Outcome = Operator(), api.Success
	event.Origin.Host, _ = os.Hostname()
	if event.Action != api.ActionRead && event.Action != api.ActionSearch {
		started := event
		started.Reason = "started"
		if err := s.Record(ctx, started); err != nil {
			return err
		}
	}
	err := run(&event)
	if err != nil {
		// The kind of refusal only: the text of an error can quote its input.
		refusal := api.Error("failed")
		errors.As(err, &refusal)
		event.Outcome, event.Reason = api.Failure, string(refusal)
	}
	return errors.Join(err, s.Record(context.WithoutCancel(ctx), event))
}
