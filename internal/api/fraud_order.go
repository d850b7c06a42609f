package api

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/polymorph"
)

// FraudTransformer is the transformer as the fraud log sees it.
type FraudTransformer interface {
	// Reveal makes a VI for [FraudTeamParty]. It gives [ErrNotAllowed] unless
	// the order is valid, is for exactly this PI, and was not used before.
	Reveal(ctx context.Context, r Revelation) (*polymorph.Message, error)
	// ForInspection makes a VP for [InspectionParty].
	ForInspection(ctx context.Context, pp polymorph.PP) (*polymorph.Message, error)
}

// A Revelation is a PI and the order to name its holder.
type Revelation struct {
	PI    polymorph.PI `json:"pi"`
	Order SignedOrder  `json:"order"`
}

// Revealed is what an order lays bare.
type Revealed string

// What can be revealed.
const (
	RevealsIdentity Revealed = "identity"
	RevealsAddress  Revealed = "address"
)

// MaxOrderLifetime is how far ahead an order may expire. It spans a weekend.
const MaxOrderLifetime = 72 * time.Hour

const (
	orderContext = "sluier reveal order 1\n" // so that nothing else the office signs passes for an order
	maxOrderSize = 2048
)

// A RevealOrder is the office's word that two people agreed to reveal one value.
type RevealOrder struct {
	ID   RequestID `json:"id"`
	Case CaseID    `json:"case"`
	What Revealed  `json:"what"`
	// Digest is the SHA-256 of the PI's DER, or of the sealed address.
	Digest    []byte    `json:"digest"`
	Requester string    `json:"requester"`
	Approver  string    `json:"approver,omitempty"`
	Expires   time.Time `json:"expires,omitzero"`
}

// A SignedOrder is an Ed25519 signature, then the JSON of a [RevealOrder].
type SignedOrder []byte

// An OrderKey is the Ed25519 seed with which the office signs orders. It has
// [ed25519.SeedSize] bytes, and prints as redacted.
type OrderKey struct{ Secret }

// Public returns the key that verifies orders.
func (k OrderKey) Public() ed25519.PublicKey {
	return ed25519.PublicKey(ed25519.NewKeyFromSeed(k.Secret)[ed25519.SeedSize:])
}

// Sign signs an order. Whether it is a valid one is for its verifier to say.
func (k OrderKey) Sign(order RevealOrder) (SignedOrder, error) {
	body, err := json.Marshal(order)
	if err != nil {
		return nil, err
	}
	return append(ed25519.Sign(ed25519.NewKeyFromSeed(k.Secret), append([]byte(orderContext), body...)), body...), nil
}

// Verify returns the order if the office signed it, two people stand behind it,
// and it holds at this moment. Any other is [ErrNotAllowed]. The caller checks
// What and Digest, and that the order is used once.
func (s SignedOrder) Verify(office ed25519.PublicKey, now time.Time) (RevealOrder, error) {
	if len(office) != ed25519.PublicKeySize || len(s) < ed25519.SignatureSize || len(s) > maxOrderSize ||
		!ed25519.Verify(office, append([]byte(orderContext), s[ed25519.SignatureSize:]...), s[:ed25519.SignatureSize]) {
		return RevealOrder{}, fmt.Errorf("%w: the order is not signed by the office", ErrNotAllowed)
	}
	var o RevealOrder
	var flaw string
	switch err := json.Unmarshal(s[ed25519.SignatureSize:], &o); {
	case err != nil || o.ID == "" || o.Case == "" || len(o.Digest) != sha256.Size:
		flaw = "does not name a request, a case and a value"
	case o.Requester == "" || o.Approver == "" || o.Requester == o.Approver:
		flaw = "needs an approver other than its requester"
	case !now.Before(o.Expires):
		flaw = "has expired: make a new request"
	case o.Expires.After(now.Add(MaxOrderLifetime + time.Minute)): // a minute for the signer's clock
		flaw = fmt.Sprintf("may last at most %.0f hours", MaxOrderLifetime.Hours())
	default:
		return o, nil
	}
	return RevealOrder{}, fmt.Errorf("%w: the order %s", ErrNotAllowed, flaw)
}
