package issuer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
)

// The steps that no one can order.
const (
	stepPersonalise api.CardStep = "personalise"
	stepActivate    api.CardStep = "activate"
	stepUnblock     api.CardStep = "unblock"
	stepExpire      api.CardStep = "expire"
)

type (
	statuses   = []api.CardStatus
	validities = []api.Validity
)

// A rule says when a step can be taken and where it leads. The login function
// and the document move apart: a revoked card is still a valid document, and a
// licence comes out of a suspension with the status that it then has.
type rule struct {
	from    statuses
	to      api.CardStatus // empty if it stays
	while   validities
	becomes api.Validity // empty if it stays
	only    api.Means    // empty for both kinds
}

var (
	inUse      = statuses{api.Issued, api.Active, api.Blocked}
	handedOver = statuses{api.Issued, api.Active, api.Blocked, api.Revoked}
	anyStatus  = statuses{api.Applied, api.Personalised, api.Issued, api.Active, api.Blocked, api.Revoked}

	valid    = validities{api.DocumentValid}
	notEnded = validities{api.DocumentValid, api.DocumentSuspended}
)

var rules = map[api.CardStep]rule{
	stepPersonalise:  {from: statuses{api.Applied}, to: api.Personalised, while: valid},
	api.StepHandOver: {from: statuses{api.Personalised}, to: api.Issued, while: valid},
	stepActivate:     {from: statuses{api.Issued}, to: api.Active, while: valid},
	api.StepBlock:    {from: statuses{api.Issued, api.Active}, to: api.Blocked, while: notEnded},
	stepUnblock:      {from: statuses{api.Blocked}, to: api.Active, while: valid},
	api.StepRevoke:   {from: inUse, to: api.Revoked, while: notEnded},

	api.StepSuspend:        {from: handedOver, while: valid, becomes: api.DocumentSuspended, only: api.MeansLicence},
	api.StepLiftSuspension: {from: handedOver, while: validities{api.DocumentSuspended}, becomes: api.DocumentValid, only: api.MeansLicence},
	api.StepWithdraw:       {from: anyStatus, while: notEnded, becomes: api.DocumentWithdrawn},
	stepExpire:             {from: anyStatus, while: notEnded, becomes: api.DocumentExpired},

	api.StepSendPUK:         {from: inUse, while: notEnded},
	api.StepSendUnblockCode: {from: statuses{api.Blocked}, while: notEnded},
}

// Who may order what.
var (
	holderSteps = []api.CardStep{api.StepBlock, api.StepRevoke, api.StepSendPUK, api.StepSendUnblockCode}
	staffSteps  = append([]api.CardStep{api.StepHandOver, api.StepSuspend, api.StepLiftSuspension, api.StepWithdraw}, holderSteps...)
)

// after returns the card as a step leaves it.
func after(c api.Card, step api.CardStep) (api.Card, error) {
	switch r := rules[step]; {
	case r.only != "" && r.only != c.Means:
		return c, fmt.Errorf("%w: %s is for a %s only", api.ErrNotAllowed, step, r.only)
	case !slices.Contains(r.while, c.Document):
		return c, fmt.Errorf("%w: the document is %s, and %s takes one that is %s", api.ErrNotAllowed, c.Document, step, oneOf(r.while))
	case !slices.Contains(r.from, c.Status):
		return c, fmt.Errorf("%w: the card is %s, and %s takes one that is %s", api.ErrNotAllowed, c.Status, step, oneOf(r.from))
	default:
		c.Status, c.Document = cmp.Or(r.to, c.Status), cmp.Or(r.becomes, c.Document)
		return c, nil
	}
}

func oneOf[T ~string](words []T) (text string) {
	for n, word := range words {
		switch n {
		case 0:
		case len(words) - 1:
			text += " or "
		default:
			text += ", "
		}
		text += string(word)
	}
	return text
}

// inspectionWords translates a card's state for the register of means.
var inspectionWords = map[api.CardState]api.MeansStatus{
	api.CardIssued:    api.StatusRequested,
	api.CardActive:    api.StatusActive,
	api.CardBlocked:   api.StatusSuspended,
	api.CardSuspended: api.StatusSuspended,
	api.CardRevoked:   api.StatusRevoked,
	api.CardExpired:   api.StatusExpired,
}
