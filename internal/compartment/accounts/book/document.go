package book

import (
	"context"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

const (
	checkDuration = 10 * time.Minute
	checksADay    = 20 // a chip that slips off the phone costs one
)

// BeginCheck starts the check of a document, whose type is the request's content.
func (b *Book) BeginCheck(ctx context.Context, r AppRequest) (appauth.CheckStep, error) {
	kind := pca.DocumentType(r.Content)
	if api.CardMeans(kind) == "" {
		return appauth.CheckStep{}, refusal.BadRequest
	}
	h, err := b.unlockedBy(ctx, appauth.OpBeginCheck, r)
	if err != nil {
		return appauth.CheckStep{}, err
	}
	var a *account
	err = b.editFor(ctx, h, func(e *edit) error {
		a = e.account
		e.ration(checksADay, day, "document checks", string(e.id))
		return nil
	})
	if err != nil {
		return appauth.CheckStep{}, err
	}
	vi, err := b.post.Encrypt(ctx, a.pip, api.IssuerParty.VI())
	if err != nil {
		return appauth.CheckStep{}, err
	}
	step, err := b.peers.Documents.BeginCheck(ctx, api.CheckStart{VI: vi, Type: kind})
	if err != nil {
		return appauth.CheckStep{}, err
	}
	return b.follow(ctx, h, r, step, b.home.Now().Add(checkDuration))
}

// ContinueCheck passes on the chip's response, which is the request's content.
func (b *Book) ContinueCheck(ctx context.Context, r AppRequest) (appauth.CheckStep, error) {
	a, _, err := b.signedBy(ctx, appauth.OpContinueCheck, r)
	if err == nil {
		err = b.admit(ctx, a, r.Visitor)
	}
	if err != nil {
		return appauth.CheckStep{}, err
	}
	var state []byte
	var deadline time.Time
	err = b.db.Returning(ctx, "DELETE FROM checks WHERE app = $1 AND expires_at > $2 RETURNING state, expires_at",
		r.App, b.home.Now()).Scan(&state, &deadline)
	if errors.Is(err, store.ErrNoRows) {
		return appauth.CheckStep{Refused: pca.OutOfOrder}, nil
	}
	if err != nil {
		return appauth.CheckStep{}, err
	}
	step, err := b.peers.Documents.ContinueCheck(ctx, api.CheckTurn{State: state, Response: r.Content})
	if err != nil {
		return appauth.CheckStep{}, err
	}
	return b.follow(ctx, Holder{Account: a.id, Epoch: a.epoch}, r, step, deadline)
}

// follow keeps a check's state for its next step, or ends it.
func (b *Book) follow(ctx context.Context, h Holder, r AppRequest, step api.CheckStep, deadline time.Time) (appauth.CheckStep, error) {
	err := b.editApp(ctx, h, r.App, func(e *edit, app *means) error {
		event := by(r.Visitor)
		switch {
		case step.Refused != "":
			event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, string(step.Refused)
			e.record(api.ActionUpdate, "document check", event)
		case step.Done:
			app.until = e.now.Add(b.config.CheckLifetime)
			e.record(api.ActionUpdate, "document check", event)
			e.notify(post.Notice{Text: "checked", Until: app.until})
		default:
			e.exec(`INSERT INTO checks (app, state, expires_at) VALUES ($1, $2, $3)
				ON CONFLICT (app) DO UPDATE SET state = $2, expires_at = $3`, app.id, []byte(step.State), deadline)
		}
		return nil
	})
	return appauth.CheckStep{Command: step.Command, Done: step.Done, Refused: step.Refused}, err
}
