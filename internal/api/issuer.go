package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/polymorph"
)

// OwnCards is the issuer as a portal sees it, which acts for the holder and
// names them by a VI for [IssuerParty].
type OwnCards interface {
	// OwnCards lists the holder's cards, oldest first.
	OwnCards(ctx context.Context, holder *polymorph.Message) ([]Card, error)
	// ChangeOwnCard takes [StepBlock], [StepRevoke], [StepSendPUK] or
	// [StepSendUnblockCode]. Another person's card is [ErrNotFound].
	ChangeOwnCard(ctx context.Context, order OwnCardOrder) (Card, error)
}

// An OwnCardOrder is a holder's wish for one of their cards.
type OwnCardOrder struct {
	Holder *polymorph.Message `json:"holder"`
	Card   CardID             `json:"card"`
	Step   CardStep           `json:"step"`
}

// CardDesk is the issuer as staff see it. The caller decides who may do what.
type CardDesk interface {
	// FindCards lists a person's cards, oldest first.
	FindCards(ctx context.Context, search CardSearch) ([]Card, error)
	// ChangeCard gives [ErrNotAllowed] for a step that the card's status rules out.
	ChangeCard(ctx context.Context, order CardOrder) (Card, error)
}

// A CardSearch asks for the cards of one person.
type CardSearch struct {
	Actor string        `json:"actor"` // for the audit log
	BSN   polymorph.BSN `json:"bsn"`
}

// A CardOrder is a member of staff's order for one card.
type CardOrder struct {
	Actor string   `json:"actor"` // for the audit log
	Card  CardID   `json:"card"`
	Step  CardStep `json:"step"`
}

// A CardID names a card at its issuer. It is random, and is on no chip.
type CardID string

// A CardStep is something that can be done to a card.
type CardStep string

// The steps that can be ordered. Activating and unblocking are not among them:
// they take the card itself.
const (
	StepHandOver        CardStep = "hand-over" // and send the PIN letter
	StepBlock           CardStep = "block"
	StepRevoke          CardStep = "revoke"
	StepSuspend         CardStep = "suspend" // a licence only
	StepLiftSuspension  CardStep = "lift-suspension"
	StepWithdraw        CardStep = "withdraw" // the document is lost, replaced or void
	StepSendPUK         CardStep = "send-puk"
	StepSendUnblockCode CardStep = "send-unblock-code"
)

// A Card is one document, with its function for logging in.
type Card struct {
	ID       CardID     `json:"id"`
	Means    Means      `json:"means" enum:"licence,identity-card"`
	Number   string     `json:"number" doc:"As printed on the document."`
	Status   CardStatus `json:"status" enum:"applied,personalised,issued,active,blocked,revoked" doc:"Of the function for logging in."`
	Document Validity   `json:"document" enum:"valid,suspended,withdrawn,expired" doc:"Of the document itself."`
	Changed  time.Time  `json:"changed"`
	Expires  time.Time  `json:"expires"`
	Pending  bool       `json:"pending,omitempty" doc:"The change is recorded, but logins do not follow it until the status compartment is back."`
}

// A CardStatus is the issuer's word for where a card's login function stands.
type CardStatus string

// The statuses.
const (
	Applied      CardStatus = "applied"
	Personalised CardStatus = "personalised"
	Issued       CardStatus = "issued" // handed over
	Active       CardStatus = "active"
	Blocked      CardStatus = "blocked"
	Revoked      CardStatus = "revoked"
)

// Validity is where the document itself stands.
type Validity string

// The validities.
const (
	DocumentValid     Validity = "valid"
	DocumentSuspended Validity = "suspended"
	DocumentWithdrawn Validity = "withdrawn"
	DocumentExpired   Validity = "expired"
)

// State returns what a login with the card meets.
func (c Card) State() CardState {
	switch {
	case c.Status == Applied || c.Status == Personalised:
		return CardUnknown
	case c.Status == Revoked:
		return CardRevoked
	case c.Document == DocumentSuspended:
		return CardSuspended
	case c.Document != DocumentValid:
		return CardExpired
	}
	return CardState(c.Status)
}

// DocumentType returns the chip's name for a means that is a card, or nothing.
func (m Means) DocumentType() pca.DocumentType {
	return map[Means]pca.DocumentType{MeansLicence: pca.Licence, MeansIdentityCard: pca.IdentityCard}[m]
}

// CardMeans is the inverse of [Means.DocumentType].
func CardMeans(t pca.DocumentType) Means {
	return map[pca.DocumentType]Means{pca.Licence: MeansLicence, pca.IdentityCard: MeansIdentityCard}[t]
}

// Documents is the issuer as the one-time document check sees it.
type Documents interface {
	// Documents returns what it takes to check a person's valid documents of
	// one type, newest first. Revoking a card's login leaves it among them.
	Documents(ctx context.Context, q DocumentQuery) (HeldDocuments, error)
}

// A DocumentQuery names a person by a VI for [IssuerParty].
type DocumentQuery struct {
	Holder *polymorph.Message `json:"holder"`
	Type   pca.DocumentType   `json:"type"`
}

// HeldDocuments answers a [DocumentQuery].
type HeldDocuments struct {
	Documents []mrtd.Document `json:"documents"`
	Trust     passive.Trust   `json:"trust"` // for that type
}

// CardAuthority is the issuer as the eID server sees it.
type CardAuthority interface {
	// ReadingRights returns, for each type of card, the CSCAs to trust and the
	// terminal's credentials, which it renews when they are due.
	ReadingRights(ctx context.Context) (ReadingRights, error)
}

// ReadingRights hold a terminal's private keys.
type ReadingRights map[pca.DocumentType]terminal.Issuer

// Why the issuer has a card read. It stands to eid as the gateway does, through [Tickets].
const (
	DoorActivateCard DoorName = "activate-card"
	DoorUnblockCard  DoorName = "unblock-card"
)
