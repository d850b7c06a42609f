package sandboxtest

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/polymorph"
)

// patience is how long a test waits for something that never comes.
const patience = 20 * time.Second

// Letter returns a person's newest letter that the test has not had yet, as
// soon as there is one. Its Code is the first code in it.
func (s *Sandbox) Letter(to polymorph.BSN) inbox.Item {
	s.t.Helper()
	return s.take(inbox.Letter, to.Digits())
}

// Mail is [Sandbox.Letter] for an e-mail address.
func (s *Sandbox) Mail(to string) inbox.Item {
	s.t.Helper()
	return s.take(inbox.Mail, to)
}

// SMS is [Sandbox.Letter] for a phone number in E.164.
func (s *Sandbox) SMS(to string) inbox.Item {
	s.t.Helper()
	return s.take(inbox.SMS, to)
}

func (s *Sandbox) take(kind inbox.Kind, to string) inbox.Item {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	item, err := s.Inbox.Take(ctx, inbox.Filter{Kind: kind, To: to})
	if err != nil {
		s.t.Fatalf("%s for %s: %v", kind, to, err)
	}
	return item
}
