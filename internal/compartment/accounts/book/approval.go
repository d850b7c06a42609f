package book

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const approvalLifetime = 15 * time.Minute

// handle covers the whole link. So a link in which another login was put, to
// have the app show another provider's name, finds nothing to approve.
func (b *Book) handle(link string) []byte { return b.tag("approval", link) }

// AwaitApp lets an app of at least a level answer a link: any account's, or
// only that of the given one.
func (b *Book) AwaitApp(ctx context.Context, link appauth.Link, only api.AccountID, level assurance.Level) error {
	_, err := b.db.Exec(ctx, "INSERT INTO approvals (handle, account, min_level, expires_at) VALUES ($1, $2, $3, $4)",
		b.handle(link.Text()), only, level, b.home.Now().Add(approvalLifetime))
	return err
}

// Approve says yes to the link that is the request's content.
func (b *Book) Approve(ctx context.Context, r AppRequest) (appauth.Done, error) {
	h, err := b.unlockedBy(ctx, appauth.OpApprove, r)
	if err == nil {
		err = b.editApp(ctx, h, r.App, func(e *edit, app *means) error {
			e.touch(app)
			return e.answer(string(r.Content), h)
		})
	}
	return appauth.Done{}, err
}

// Decline says no to the link that is the request's content.
func (b *Book) Decline(ctx context.Context, r AppRequest) (appauth.Done, error) {
	a, _, err := b.signedBy(ctx, appauth.OpDecline, r)
	if err == nil {
		err = b.edit(ctx, a.id, func(e *edit) error { return e.answer(string(r.Content), Holder{}) })
	}
	if err == nil {
		err = b.recordAttempt(ctx, a.id, string(api.MeansApp), r.Visitor, refusal.Declined)
	}
	return appauth.Done{}, err
}

// answer leaves a holder for the browser, or the zero Holder for no.
func (e *edit) answer(link string, h Holder) error {
	answer, err := json.Marshal(h)
	if err != nil {
		return err
	}
	least, err := store.Column[assurance.Level](e.tx.Row(e.ctx, `
		UPDATE approvals SET answer = $1 WHERE handle = $2 AND answer IS NULL AND account IN ('', $3) AND expires_at > $4
		RETURNING min_level`, string(answer), e.book.handle(link), e.id, e.now))
	switch {
	case errors.Is(err, store.ErrNoRows):
		return refusal.LinkOver
	case err == nil && h.Account != "" && h.Level < least:
		return refusal.LevelTooLow
	}
	return err
}

// CollectApproval returns the holder who approved a link, once, or the zero
// Holder while there is no answer.
func (b *Book) CollectApproval(ctx context.Context, link appauth.Link) (h Holder, err error) {
	handle := b.handle(link.Text())
	answer, err := store.Column[sql.NullString](b.db.Row(ctx,
		"SELECT answer FROM approvals WHERE handle = $1 AND expires_at > $2", handle, b.home.Now()))
	if errors.Is(err, store.ErrNoRows) {
		return h, refusal.LinkOver
	}
	if err != nil || !answer.Valid {
		return h, err
	}
	if taken, err := b.db.Exec(ctx, "DELETE FROM approvals WHERE handle = $1", handle); err != nil || taken == 0 {
		return h, cmp.Or(err, error(refusal.LinkOver))
	}
	if err := json.Unmarshal([]byte(answer.String), &h); err != nil || h.Account == "" {
		return Holder{}, cmp.Or(err, error(refusal.Declined))
	}
	return h, nil
}
