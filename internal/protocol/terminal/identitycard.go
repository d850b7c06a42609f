package terminal

import (
	"context"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// PrepareEAC does Passive Authentication of an identity card. It answers with
// the key for Chip Authentication and, already under the keys that follow from
// that, the commands of Terminal Authentication up to the challenge.
func (l *Login) PrepareEAC(_ context.Context, request PrepareEACRequest) (PrepareEACResponse, error) {
	return step(l, awaitPrepareEAC, func(s *Session) (PrepareEACResponse, error) {
		content, err := l.signedInfos(request)
		if err != nil {
			return PrepareEACResponse{}, err
		}
		signed, ca, err := s.offer(content, eac.V1)
		if err != nil {
			return PrepareEACResponse{}, err
		}
		chipKey, err := signed.ChipKey(ca)
		if err != nil {
			return PrepareEACResponse{}, pca.Refuse(pca.UnsupportedCard, "%w", err)
		}
		authorities, err := eac.ParseCVCAFile(request.CVCA)
		if err != nil {
			return PrepareEACResponse{}, pca.Refuse(pca.CardFault, "%w", err)
		}
		chain, err := l.prepare(request.ChipID, authorities)
		if err != nil {
			return PrepareEACResponse{}, err
		}
		keys, err := ca.Keys(s.Private, chipKey, nil)
		if err != nil {
			return PrepareEACResponse{}, err
		}
		s.Channel, s.Private = sm.Channel{Keys: keys}, nil
		commands, err := s.send(eac.Present(eac.V1, chain, s.Ephemeral))
		return PrepareEACResponse{Ephemeral: s.Ephemeral, Commands: commands}, err
	})
}

func (l *Login) signedInfos(request PrepareEACRequest) ([]byte, error) {
	if err := checkSizes(request.DG14, request.SOD, request.CVCA); err != nil {
		return nil, err
	}
	digests, err := l.issuer().Trust.VerifySOD(request.SOD, l.now())
	if err == nil {
		err = digests.Check(pca.GroupDG14, request.DG14)
	}
	if err != nil {
		return nil, pca.RefuseSignature(err)
	}
	content, err := tlv.Unwrap(request.DG14, pca.TagDG14)
	if err != nil {
		return nil, pca.Refuse(pca.UnsupportedCard, "DG14: %w", err)
	}
	return content, nil
}

// PreparePCA signs the identity card's challenge, and answers with the commands
// that prove this and fetch the data.
func (l *Login) PreparePCA(_ context.Context, request Responses) (Commands, error) {
	return step(l, awaitPreparePCA, func(s *Session) (Commands, error) {
		last, index, err := s.receive(request.Responses)
		switch {
		case index == 0 && pca.ReasonOf(err) == pca.Altered:
			// In version 1 the first MAC is the chip's only proof of its key.
			return Commands{}, pca.Refuse(pca.NotGenuine, "the first response under the chip's key does not verify")
		case err != nil:
			return Commands{}, err
		case last.Status != apdu.OK:
			return Commands{}, pca.Refuse(pca.TerminalRefused, "status %v for command %d of Terminal Authentication", last.Status, index+1)
		}
		signature, err := l.sign(last.Data)
		if err != nil {
			return Commands{}, err
		}
		commands, err := s.send(append([]apdu.Command{eac.Prove(signature)}, pca.Retrieve(s.Wanted)...))
		return Commands{Commands: commands}, err
	})
}
