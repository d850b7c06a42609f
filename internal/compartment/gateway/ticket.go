package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
)

// A Door is one choice on the gateway's page: the page of a means' own
// compartment, and the means that may come back from it.
type Door struct {
	Name  api.DoorName
	URL   string
	Means []api.Means
}

func (d Door) reaches(levels levelRange) bool {
	return slices.ContainsFunc(d.Means, func(m api.Means) bool { return slices.ContainsFunc(m.Levels(), levels.accepts) })
}

// vouchesFor keeps a means from claiming more than it can know.
func (d Door) vouchesFor(p api.Proof) bool {
	return !p.PIP.IsZero() && slices.Contains(d.Means, p.Means) && slices.Contains(p.Means.Levels(), p.Level)
}

// doors returns the choices that can answer a login.
func (g *Gateway) doors(l login) []Door {
	return slices.DeleteFunc(slices.Clone(g.config.Doors), func(d Door) bool { return !d.reaches(l.levels) })
}

func findDoor(doors []Door, name api.DoorName) (Door, bool) {
	i := slices.IndexFunc(doors, func(d Door) bool { return d.Name == name })
	if i < 0 {
		return Door{}, false
	}
	return doors[i], true
}

// issueTicket returns the URL that takes the browser through a door. An
// earlier ticket of the login, and whatever came of it, is void.
func (g *Gateway) issueTicket(ctx context.Context, l login, door Door) (url string, err error) {
	ticket := token.New()
	_, err = g.db.Interim.Exec(ctx, "UPDATE logins SET ticket = $1, door = $2, return_code = NULL, redemption = NULL WHERE id = $3",
		ticket.Hash(), door.Name, l.id)
	return door.URL + "?ticket=" + string(ticket), err
}

// Demand implements [api.Tickets].
func (g *Gateway) Demand(ctx context.Context, ticket token.Token) (d api.Demand, err error) {
	err = g.db.ByKey().Row(ctx, "SELECT min_level, door FROM logins WHERE ticket = $1 AND expires_at > $2",
		ticket.Hash(), g.home.Now()).Scan(&d.Level, &d.Door)
	return d, missing(err, "ticket")
}

var endings = []api.Ending{api.Proven, api.Cancelled, api.Failed, api.LevelTooLow, api.OtherMeans}

// Redeem implements [api.Tickets].
//
// Finishing takes both the login's cookie and the code in the returned URL.
// So whoever passes their ticket to a victim gains nothing: they lack the
// code, and the victim lacks the cookie.
func (g *Gateway) Redeem(ctx context.Context, r api.Redemption) (url string, err error) {
	if !slices.Contains(endings, r.Ending) {
		return "", fmt.Errorf("%w: unknown ending", api.ErrInvalid)
	}
	ticket, code := r.Ticket, token.New()
	r.Ticket = ""
	sealed, err := seal(g.inFlight, r)
	if err != nil {
		return "", err
	}
	var l login
	err = g.db.Interim.Write(ctx, func(tx *store.Tx) error {
		var name api.DoorName
		if err := tx.Row(ctx, `
			UPDATE logins SET ticket = NULL, return_code = $1, redemption = $2 WHERE ticket = $3 AND expires_at > $4
			RETURNING id, door`, code.Hash(), sealed, ticket.Hash(), g.home.Now()).Scan(&l.id, &name); err != nil {
			return missing(err, "ticket")
		}
		if door, _ := findDoor(g.config.Doors, name); r.Ending == api.Proven && !door.vouchesFor(r.Proof) {
			return fmt.Errorf("%w: door %s cannot vouch for %s at level %s", api.ErrNotAllowed, name, r.Proof.Means, r.Proof.Level)
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	return g.returnURL(l, code), nil
}

// leave is Redeem for a sandbox, which has no ticket.
func (g *Gateway) leave(ctx context.Context, l login, r api.Redemption) (url string, err error) {
	sealed, err := seal(g.inFlight, r)
	if err != nil {
		return "", err
	}
	code := token.New()
	_, err = g.db.Interim.Exec(ctx, "UPDATE logins SET return_code = $1, redemption = $2 WHERE id = $3", code.Hash(), sealed, l.id)
	return g.returnURL(l, code), err
}

func (g *Gateway) returnURL(l login, code token.Token) string {
	return g.config.URL + l.path() + "/return?code=" + string(code)
}

// collect takes what a means left for a login, once.
func (g *Gateway) collect(ctx context.Context, l login, code token.Token) (api.Redemption, error) {
	var sealed []byte
	err := g.db.Interim.Write(ctx, func(tx *store.Tx) error {
		err := tx.Row(ctx, "SELECT redemption FROM logins WHERE id = $1 AND return_code = $2", l.id, code.Hash()).Scan(&sealed)
		if err == nil {
			_, err = tx.Exec(ctx, "UPDATE logins SET return_code = NULL, redemption = NULL WHERE id = $1", l.id)
		}
		return err
	})
	if errors.Is(err, store.ErrNoRows) {
		return api.Redemption{Ending: api.OtherMeans}, nil // a reload, or the back button
	}
	if err != nil {
		return api.Redemption{}, err
	}
	return unseal[api.Redemption](g.inFlight, sealed)
}
