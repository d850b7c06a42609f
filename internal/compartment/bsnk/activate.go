package bsnk

import (
	"context"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/polymorph"
)

// particulars name a person. A BSN alone would let a caller walk through all numbers.
type particulars struct {
	BSN         polymorph.BSN    `json:"bsn" doc:"Nine digits."`
	Born        person.BirthDate `json:"born,omitzero" required:"false" doc:"YYYY-MM-DD, with 00 for an unknown day or month."`
	Postcode    person.Postcode  `json:"postcode,omitzero" required:"false"`
	HouseNumber int              `json:"house_number,omitempty"`
	Addition    string           `json:"addition,omitempty" maxLength:"20"`
}

type activateRequest struct {
	Person particulars `json:"person"`
}

type activateAnswer struct {
	PIP string `json:"pip" doc:"A signed PIP for the caller, in base64."`
}

type directRequest struct {
	Person     particulars     `json:"person"`
	Recipients []polymorph.OIN `json:"recipients" minItems:"1" maxItems:"4" nullable:"false"`
}

type values struct {
	Values []string `json:"values" nullable:"false" doc:"One for each recipient, in their order and in base64."`
}

func (s *Service) activate(ctx context.Context, c client, r activateRequest) (activateAnswer, error) {
	if err := s.verify(ctx, r.Person); err != nil {
		return activateAnswer{}, err
	}
	pip, err := s.peers.Activation.Activate(ctx, api.ActivationOrder{BSN: r.Person.BSN, Outside: c.party()})
	if err != nil {
		return activateAnswer{}, err
	}
	return activateAnswer{pip.Base64()}, nil
}

func (s *Service) direct(ctx context.Context, c client, r directRequest) (answer values, err error) {
	if err := s.vetRecipients(ctx, c, r.Recipients); err != nil {
		return answer, err
	}
	if err := s.verify(ctx, r.Person); err != nil {
		return answer, err
	}
	for _, recipient := range r.Recipients {
		dep, err := s.peers.Activation.Direct(ctx, api.DirectOrder{BSN: r.Person.BSN, Recipient: recipient})
		if err != nil {
			return values{}, err
		}
		answer.Values = append(answer.Values, dep.Base64())
	}
	return answer, nil
}

// verify has the registry compare the particulars. The PIP in its answer is the
// gateway's, and goes no further.
func (s *Service) verify(ctx context.Context, p particulars) error {
	if p.BSN.IsZero() || p.Born.IsZero() || p.Postcode.IsZero() || p.HouseNumber == 0 {
		return refuse(notEnoughInfo, "give the person's bsn, born, postcode and house_number")
	}
	admission, err := s.peers.Applicants.CheckApplicant(ctx, api.Applicant{
		BSN: p.BSN, Born: p.Born, Postcode: p.Postcode, HouseNumber: p.HouseNumber, Addition: p.Addition,
	})
	switch {
	case err != nil || admission.Verdict == api.ApplicantAdmitted:
		return err
	case admission.Verdict == api.ApplicantMismatch:
		return refuse(notFound, "no one in the register has these particulars: check them with the person")
	case admission.Verdict == api.ApplicantBlocked:
		return refuse(temporarilyUnavailable, "too many look-ups of this person or address have failed: try again after %s",
			admission.Until.UTC().Format(time.RFC3339))
	}
	return refuse(provisioningRefused, "the register allows no means for this person: refer them to the service desk")
}

// vetRecipients asks for the whole list of parties, because asking for one
// would tell the key authority where a login goes.
func (s *Service) vetRecipients(ctx context.Context, c client, recipients []polymorph.OIN) error {
	parties, err := s.peers.Keys.Parties(ctx)
	if err != nil {
		return err
	}
	for _, oin := range recipients {
		i := slices.IndexFunc(parties, func(p api.Party) bool { return p.OIN == oin })
		switch {
		case api.IsOwn(oin) || !slices.Contains(c.Recipients, oin):
			return refuse(authorizationError, "%q is not among the caller's recipients: ask the scheme's operator", oin)
		case i < 0:
			return refuse(provisioningRefused, "%s is not a registered provider", oin)
		case oin == c.OIN && !parties[i].BSN:
			return refuse(authorizationError, "a party that may not learn the BSN gets no pseudonyms of its own")
		}
	}
	return nil
}
