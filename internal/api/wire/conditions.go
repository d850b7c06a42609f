package wire

import (
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

func is[T comparable](want T) func(T) bool { return func(got T) bool { return got == want } }

func not[T any](fits func(T) bool) func(T) bool { return func(v T) bool { return !fits(v) } }

func outsider(oin polymorph.OIN) bool { return !api.IsOwn(oin) }

func outsideParty(p api.Party) bool { return outsider(p.OIN) }

// forTheGateway is the order for a PIP that logs in here.
func forTheGateway(o api.ActivationOrder) bool { return o.Outside.OIN.IsZero() }

func directTo(parties ...api.Party) func(api.DirectOrder) bool {
	return func(o api.DirectOrder) bool {
		return slices.ContainsFunc(parties, func(p api.Party) bool { return p.OIN == o.Recipient })
	}
}

func directToOutsider(o api.DirectOrder) bool { return outsider(o.Recipient) }

// fromOutside is another authentication provider's PIP, whose recipients the transformer limits.
func fromOutside(t api.Transformation) bool { return !t.Outside.OIN.IsZero() }

// ordering takes these orders and no others, whatever their nonce.
func ordering(allowed ...api.Order) func(api.Transformation) bool {
	return func(t api.Transformation) bool {
		return !fromOutside(t) && !slices.ContainsFunc(t.Orders, func(o api.Order) bool {
			o.Nonce = ""
			return !slices.Contains(allowed, o)
		})
	}
}

// forProvidersAnd is ordering, but for any provider too.
func forProvidersAnd(allowed ...api.Order) func(api.Transformation) bool {
	fits := ordering(allowed...)
	return func(t api.Transformation) bool {
		t.Orders = slices.DeleteFunc(slices.Clone(t.Orders), func(o api.Order) bool { return outsider(o.Recipient) })
		return fits(t)
	}
}

func ofACard(c api.MeansChange) bool { return c.Means.IsCard() }

func provesOnlyCards(r api.Redemption) bool { return r.Ending != api.Proven || r.Proof.Means.IsCard() }

func provesNoCard(r api.Redemption) bool { return !r.Proof.Means.IsCard() }

func ofThePortal(r api.Registration) bool { return r.OIN == api.PortalParty.OIN }

func historySeals(s api.AuditSearch) bool {
	return s.Filter.Object == "history:days" && s.Reader.Actor == "system:history"
}
