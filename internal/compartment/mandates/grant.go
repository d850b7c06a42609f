package mandates

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// entrustedLifetime covers a redirect and the fetching of an artifact.
const entrustedLifetime = 5 * time.Minute

// loginTag stands for one login, since no VP is made twice.
func (r *Register) loginTag(subject *polymorph.Message) []byte {
	return r.tag("login", []byte(subject.Base64()))
}

// Entrust implements [api.Representation].
func (r *Register) Entrust(ctx context.Context, e api.Entrustment) error {
	if e.Subject == nil || e.PIP.IsZero() || !e.Level.Valid() {
		return fmt.Errorf("%w: an entrustment has a subject, a PIP and a level", api.ErrInvalid)
	}
	pip, err := e.PIP.MarshalBinary()
	if err != nil {
		return err
	}
	_, err = r.db.Exec(ctx, "INSERT INTO entrusted (login, pip, level, expires_at) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
		r.loginTag(e.Subject), r.key.Seal(pip), e.Level, r.home.Now().Add(entrustedLifetime))
	return err
}

// VetGrant implements [api.OwnMandates].
func (r *Register) VetGrant(ctx context.Context, g api.MandateGrant) error {
	p, err := r.party(g.Subject)
	if err != nil {
		return err
	}
	return r.vetGrant(ctx, r.db, p, g)
}

func (r *Register) vetGrant(ctx context.Context, q store.Querier, p party, g api.MandateGrant) error {
	switch now := r.home.Now(); {
	case g.Service.ID == "" || g.Service.Name == "" || !g.Service.Level.Valid():
		return fmt.Errorf("%w: a mandate is for a service from the catalogue", api.ErrInvalid)
	case g.From.Unix() <= 0 || !g.Before.After(g.From) || !g.Before.After(now) || g.Before.Sub(now) > r.config.MaxPeriod:
		return api.ErrMandatePeriod
	}
	return r.vetParty(ctx, q, p, api.RoleRepresented, g.Label)
}

// Grant implements [api.OwnMandates]. The mandate's level is the gateway's word,
// not the portal's: a stolen password cannot open a service that needs a card.
func (r *Register) Grant(ctx context.Context, g api.MandateGrant) (api.MandateOffer, error) {
	p, err := r.party(g.Subject)
	if err != nil {
		return api.MandateOffer{}, err
	}
	now := r.home.Now()
	offer := api.MandateOffer{ID: api.MandateID(rand.Text()), Code: newCode(), Expires: now.Add(min(r.config.CodeLifetime, g.Before.Sub(now)))}
	err = r.change(ctx, func(tx *store.Tx) (none api.AuditEvent, _ error) {
		if err := r.vetGrant(ctx, tx, p, g); err != nil {
			return none, err
		}
		var pip []byte
		var level assurance.Level
		if err := tx.Row(ctx, "DELETE FROM entrusted WHERE login = $1 AND level >= $2 AND expires_at > $3 RETURNING pip, level",
			r.loginTag(g.Subject), g.Service.Level, now).Scan(&pip, &level); err != nil {
			return none, orElse(err, api.ErrMandateLogin)
		}
		if _, err := tx.Exec(ctx, `
			INSERT INTO mandates (id, service, service_name, level, pip, code, from_at, before_at, ends_at, granted_at, withdrawn_by)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, '')`,
			offer.ID, g.Service.ID, g.Service.Name, level, pip, r.codeTag(offer.Code), g.From, g.Before, offer.Expires, now.Truncate(time.Minute)); err != nil {
			return none, err
		}
		return r.event(offer.ID, api.RoleRepresented, api.ActionCreate, "granted level="+level.String()),
			p.join(ctx, tx, offer.ID, api.RoleRepresented, g.Label)
	})
	if err != nil {
		return api.MandateOffer{}, err
	}
	return offer, nil
}

// Withdraw implements [api.OwnMandates]. A mandate that has ended is not found.
func (r *Register) Withdraw(ctx context.Context, which api.MandateChoice) error {
	p, err := r.party(which.Subject)
	if err != nil {
		return err
	}
	now := r.home.Now()
	return r.change(ctx, func(tx *store.Tx) (none api.AuditEvent, _ error) {
		role, err := store.Column[api.MandateRole](tx.Row(ctx, "SELECT role FROM parties WHERE mandate = $1 AND pseudonym = $2", which.ID, p.tag))
		if err == nil {
			_, err = store.Column[string](tx.Row(ctx, `
				UPDATE mandates SET pip = NULL, code = NULL, ends_at = $1, withdrawn_by = $2
				WHERE id = $3 AND pip IS NOT NULL AND ends_at > $4 RETURNING id`, now.Truncate(time.Minute), role, which.ID, now))
		}
		return r.event(which.ID, role, api.ActionDelete, "withdrawn"), orElse(err, api.ErrNotFound)
	})
}
