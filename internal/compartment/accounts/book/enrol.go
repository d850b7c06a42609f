package book

import (
	"context"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/polymorph"
)

// An Enrolment is a whole account, with whichever means are set.
type Enrolment struct {
	Credentials
	Hash   string             // of the password, if it has been made already
	PIP    *polymorph.Message // signed by activation
	Email  Email
	Phone  Phone
	TANs   []code.Code // from [NewTANs]
	Device token.Token
	App    *NewApp
	// Checked gives the app the level Substantieel.
	Checked bool
}

// Enrol makes an active account without any check of the person, and returns
// the id of its app. It is for filling a sandbox, and no route leads to it. It
// gives [api.ErrExists] if the username is taken or the person has an account.
func (b *Book) Enrol(ctx context.Context, n Enrolment) (app string, err error) {
	pip, err := b.config.SchemeKeys.VerifyPIP(n.PIP)
	if err != nil {
		return "", fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	if n.Hash == "" {
		if n.Hash, err = b.hasher.Hash(ctx, n.Password); err != nil {
			return "", err
		}
	}
	a, err := b.draft(ctx, pip, n.Username, n.Hash, pages.Dutch)
	if err != nil {
		return "", err
	}
	err = b.write(ctx, func(root *edit) error {
		return root.create(a, api.AuditEvent{Kind: api.KindFunctionalManagement, Actor: "enrolment"}, func(e *edit) error {
			e.become(api.AccountActive)
			e.email = string(n.Email)
			if n.Phone != "" {
				e.activate(e.add(means{kind: api.MeansSMS, phone: string(n.Phone)}))
			}
			if n.TANs != nil {
				e.activate(e.addTANs(n.TANs))
			}
			if n.Device != "" {
				e.activate(e.addDevice("Sandbox", n.Device))
			}
			if n.App != nil {
				app = e.addApp(*n.App)
				if e.activate(app); n.Checked {
					e.byID(app).until = e.now.Add(b.config.CheckLifetime)
				}
			}
			return e.ofPerson(byPerson, e.pseudonym, func(*edit) error { return fmt.Errorf("this person's account %w", api.ErrExists) })
		})
	})
	return app, err
}
