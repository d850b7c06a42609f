package bsnk

import (
	"context"
	"encoding/hex"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

type transformRequest struct {
	PIP    string  `json:"pip" doc:"As activate gave it."`
	Orders []order `json:"orders" minItems:"1" maxItems:"4" nullable:"false"`
}

type order struct {
	Recipient  polymorph.OIN  `json:"recipient"`
	Identifier api.Identifier `json:"identifier" enum:"bsn,pseudonym" doc:"bsn gives a VI, pseudonym a VP."`
	Nonce      string         `json:"nonce,omitempty" pattern:"^[0-9A-Za-z]{8,128}$" doc:"The recipient's nonce, which is signed with the value."`
}

var kinds = map[api.Identifier]polymorph.Kind{api.EncryptedBSN: polymorph.KindVI, api.EncryptedPseudonym: polymorph.KindVP}

func (s *Service) transform(ctx context.Context, c client, r transformRequest) (answer values, err error) {
	var recipients []polymorph.OIN
	var orders []api.Order
	for _, o := range r.Orders {
		recipients = append(recipients, o.Recipient)
		orders = append(orders, api.Order{Kind: kinds[o.Identifier], Recipient: o.Recipient, Nonce: o.Nonce})
	}
	if err := s.vetRecipients(ctx, c, recipients); err != nil {
		return answer, err
	}
	messages, err := s.transformOwn(ctx, c, r.PIP, orders...)
	for _, m := range messages {
		answer.Values = append(answer.Values, m.Base64())
	}
	return answer, err
}

// transformOwn takes only a PIP that activation has signed for this caller.
func (s *Service) transformOwn(ctx context.Context, c client, signed string, orders ...api.Order) ([]*polymorph.Message, error) {
	message, err := polymorph.ParseMessage([]byte(signed))
	if err != nil {
		return nil, refuse(syntaxError, "pip: %v", err)
	}
	keys, err := s.peers.Activation.SchemeKeys(ctx)
	if err != nil {
		return nil, err
	}
	pip, err := keys.VerifyPIP(message)
	if err != nil {
		return nil, refuse(syntaxError, "pip is not a PIP that this scheme has signed: send it as activate gave it")
	}
	if message.Recipient.OIN != c.OIN {
		return nil, refuse(authorizationError, "the PIP was made for another party: get one of your own from activate")
	}
	return s.peers.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: orders, Outside: message.Recipient})
}

type statusRequest struct {
	PIP    string          `json:"pip" doc:"Of the holder, as activate gave it."`
	ID     string          `json:"id" minLength:"1" maxLength:"128" doc:"The caller's name for this one means. It is not stored."`
	Means  api.Means       `json:"means" enum:"password,sms,tan,device,app,licence,identity-card"`
	Level  string          `json:"level" enum:"basis,midden,substantieel,hoog"`
	Status api.MeansStatus `json:"status" enum:"requested,active,suspended,revoked,expired"`
	Label  string          `json:"label,omitempty" maxLength:"30" doc:"By which the holder knows the means. Nothing that identifies them."`
}

type statusAnswer struct {
	Status api.MeansStatus `json:"status"`
}

// status keeps the VP for inspection to itself: with that VP, a caller could
// ask what other means the person has.
func (s *Service) status(ctx context.Context, c client, r statusRequest) (statusAnswer, error) {
	level, err := assurance.Parse(r.Level)
	if err != nil {
		return statusAnswer{}, refuse(syntaxError, "%v", err)
	}
	subject, err := s.transformOwn(ctx, c, r.PIP, api.InspectionParty.VP())
	if err != nil {
		return statusAnswer{}, err
	}
	const maxLabel = 256 // bytes, as inspection counts
	label := strings.TrimSuffix(c.Name+": "+r.Label, ": ")
	return statusAnswer{r.Status}, s.peers.Inspection.Note(ctx, api.MeansChange{Subject: subject[0], MeansRecord: api.MeansRecord{
		// The tag keeps callers off each other's records and off the scheme's own.
		ID:    hex.EncodeToString(s.ids.Tag([]byte(c.OIN.String() + r.ID))),
		Label: strings.ToValidUTF8(label[:min(len(label), maxLabel)], ""),
		Means: r.Means, Level: level, Status: r.Status, Changed: s.home.Now(),
	}})
}
