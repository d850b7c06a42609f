package terminal

import (
	"context"
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

// Info checks what a licence offers, and answers with the chain that it needs.
func (l *Login) Info(_ context.Context, request InfoRequest) (InfoResponse, error) {
	return step(l, awaitInfo, func(s *Session) (InfoResponse, error) {
		if err := checkSizes(request.CardAccess); err != nil {
			return InfoResponse{}, err
		}
		if _, _, err := s.offer(request.CardAccess, eac.V2); err != nil {
			return InfoResponse{}, err
		}
		s.CardAccess = slices.Clone(request.CardAccess)
		chain, err := l.prepare(request.ChipID, request.Authorities)
		return InfoResponse{Chain: chain, Ephemeral: s.Ephemeral}, err
	})
}

// Signature signs the licence's challenge.
func (l *Login) Signature(_ context.Context, request SignatureRequest) (SignatureResponse, error) {
	return step(l, awaitSignature, func(*Session) (SignatureResponse, error) {
		signature, err := l.sign(request.Challenge)
		return SignatureResponse{Signature: signature}, err
	})
}

// SecureCommands does Passive and Chip Authentication of a licence, and answers
// with the commands that fetch its data.
func (l *Login) SecureCommands(_ context.Context, request SecureCommandsRequest) (Commands, error) {
	return step(l, awaitSecureCommands, func(s *Session) (Commands, error) {
		if err := checkSizes(request.CardSecurity, request.ChipAnswer); err != nil {
			return Commands{}, err
		}
		content, err := l.issuer().Trust.Verify(request.CardSecurity, passive.CardSecurity, l.now())
		if err != nil {
			return Commands{}, pca.RefuseSignature(err)
		}
		signed, ca, err := s.offer(content, eac.V2)
		if err != nil {
			return Commands{}, err
		}
		if unsigned, err := eac.ParseInfos(s.CardAccess); err != nil || !signed.Include(unsigned) {
			return Commands{}, pca.RefuseSignature(errors.New("EF.CardAccess differs from EF.CardSecurity"))
		}
		chipKey, err := signed.ChipKey(ca)
		if err != nil {
			return Commands{}, pca.Refuse(pca.UnsupportedCard, "%w", err)
		}
		keys, err := ca.Verify(s.Private, s.Ephemeral, chipKey, request.ChipAnswer)
		if err != nil {
			return Commands{}, pca.Refuse(pca.NotGenuine, "%w", err)
		}
		s.Channel, s.Private, s.CardAccess = sm.Channel{Keys: keys}, nil, nil
		profile, err := s.Type.Profile()
		if err != nil {
			return Commands{}, err
		}
		commands, err := s.send(append([]apdu.Command{apdu.SelectApplication(profile.Application)}, pca.Retrieve(s.Wanted)...))
		return Commands{Commands: commands}, err
	})
}
