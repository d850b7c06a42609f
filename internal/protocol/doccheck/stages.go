package doccheck

import (
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

type stage string

const (
	selectingRoot     stage = "root"
	readingAccess     stage = "card-access"
	choosingPassword  stage = "password"
	runningPACE       stage = "pace"
	selectingDocument stage = "application"
	readingCOM        stage = "com"
	readingSOD        stage = "sod"
	readingKey        stage = "key"
	readingSecurity   stage = "security"
	challenging       stage = "challenge"
	readingData       stage = "data"
	passed            stage = "passed"
)

// A stage takes the response to its command, or the whole of its file, and
// returns the first command of the next stage.
var (
	responseStages = map[stage]func(run, apdu.Response) (apdu.Command, error){
		selectingRoot:     run.rootSelected,
		choosingPassword:  run.passwordChosen,
		runningPACE:       run.paceAnswered,
		selectingDocument: run.documentSelected,
		challenging:       run.challengeSigned,
	}
	fileStages = map[stage]func(run, []byte) (apdu.Command, error){
		readingAccess:   run.accessRead,
		readingCOM:      run.comRead,
		readingSOD:      run.sodRead,
		readingKey:      run.keyRead,
		readingSecurity: run.securityRead,
		readingData:     run.dataRead,
	}
)

// run is one step of a session, with what it needs from the server.
type run struct {
	*progress
	trust passive.Trust
	now   time.Time
	rand  io.Reader
}

func (r run) document() mrtd.Document { return r.Documents[0] }
func (r run) layout() mrtd.Layout     { return mrtd.LayoutOf(r.document().Type) }

func (r run) exchange(raw []byte) ([]byte, error) {
	response, err := apdu.ParseResponse(raw)
	if err != nil {
		return nil, pca.Refuse(pca.BadMessage, "%w", err)
	}
	if r.Channel != nil {
		if response, err = r.Channel.UnwrapResponse(response); err != nil {
			return nil, pca.Refuse(pca.Altered, "%w", err)
		}
	}
	command, err := r.advance(response)
	if err != nil || r.Stage == passed {
		return nil, err
	}
	if r.Channel != nil {
		command = r.Channel.WrapCommand(command)
	}
	return command.Encode()
}

func (r run) advance(response apdu.Response) (apdu.Command, error) {
	if next, ok := responseStages[r.Stage]; ok {
		return next(r, response)
	}
	next, ok := fileStages[r.Stage]
	if !ok {
		return apdu.Command{}, pca.Refuse(pca.OutOfOrder, "the session is at no known stage")
	}
	if !r.Reading {
		r.Reading = true
		return apdu.Read(0, apdu.MaxRead), r.need(response, pca.UnsupportedCard)
	}
	command, complete, err := r.File.Add(response)
	if err != nil || !complete {
		return command, err
	}
	return next(r, r.File)
}

func (r run) need(response apdu.Response, otherwise pca.Reason) error {
	if response.Status != apdu.OK {
		return pca.Refuse(otherwise, "status %v at stage %s", response.Status, r.Stage)
	}
	return nil
}

func (r run) read(next stage, file apdu.FileID) (apdu.Command, error) {
	r.Stage, r.Reading, r.File = next, false, nil
	return apdu.SelectFile(file), nil
}

// Some cards refuse to select a master file that is already current.
func (r run) rootSelected(apdu.Response) (apdu.Command, error) {
	return r.read(readingAccess, pca.FileCardAccess)
}

func (r run) accessRead(file []byte) (apdu.Command, error) {
	infos, err := eac.ParseInfos(file)
	if err != nil || !infos.OfferPACE(pca.Suite) {
		return apdu.Command{}, pca.Refuse(pca.UnsupportedCard, "EF.CardAccess does not offer PACE on brainpoolP320r1 with AES-256")
	}
	r.Stage, r.File = choosingPassword, nil
	return pca.Suite.SetAT(pace.MRZ), nil
}

func (r run) passwordChosen(response apdu.Response) (command apdu.Command, err error) {
	err = r.need(response, pca.UnsupportedCard)
	r.Stage = runningPACE
	r.PACE, command = pace.Initiate(pca.Suite, r.document().Password())
	return command, err
}

func (r run) paceAnswered(response apdu.Response) (apdu.Command, error) {
	last := r.PACE.Round == pace.TokenRound
	if last && response.Status == apdu.AuthenticationFailed {
		if r.Documents = r.Documents[1:]; len(r.Documents) == 0 {
			return apdu.Command{}, pca.Refuse(pca.WrongDocument, "none of the registered documents opens the chip")
		}
		r.Stage = choosingPassword
		return pca.Suite.SetAT(pace.MRZ), nil
	}
	if err := r.need(response, pca.CardFault); err != nil {
		return apdu.Command{}, err
	}
	if !last {
		return r.PACE.Next(pca.Suite, r.rand, response.Data)
	}
	result, err := r.PACE.Finish(pca.Suite, response.Data)
	if err != nil {
		return apdu.Command{}, pca.Refuse(pca.Altered, "%w", err)
	}
	r.Stage, r.Documents, r.PACE, r.Channel = selectingDocument, r.Documents[:1], nil, &sm.Channel{Keys: result.Keys}
	profile, err := r.document().Type.Profile()
	return apdu.SelectApplication(profile.Document), err
}

func (r run) documentSelected(response apdu.Response) (apdu.Command, error) {
	if err := r.need(response, pca.UnsupportedCard); err != nil {
		return apdu.Command{}, err
	}
	return r.read(readingCOM, r.layout().COM)
}

func (r run) comRead(file []byte) (_ apdu.Command, err error) {
	layout := r.layout()
	if r.Listed, err = layout.ParseCOM(file); err != nil {
		return apdu.Command{}, err
	}
	if !slices.Contains(r.Listed, layout.Data.Group) || !slices.Contains(r.Listed, layout.Key.Group) {
		return apdu.Command{}, pca.Refuse(pca.UnsupportedCard, "the chip lacks its document data or Active Authentication")
	}
	return r.read(readingSOD, layout.SOD)
}

func (r run) sodRead(file []byte) (_ apdu.Command, err error) {
	if r.Digests, err = r.trust.VerifySOD(file, r.now); err != nil {
		return apdu.Command{}, pca.RefuseSignature(err)
	}
	// EF.COM is not signed, so this is what stops a copy from hiding a group.
	if !slices.Equal(r.Listed, slices.Sorted(maps.Keys(r.Digests.Groups))) {
		return apdu.Command{}, pca.RefuseSignature(errors.New("EF.COM and EF.SOD list different data groups"))
	}
	return r.read(readingKey, r.layout().Key.File)
}

func (r run) keyRead(file []byte) (_ apdu.Command, err error) {
	layout := r.layout()
	if err := r.Digests.Check(layout.Key.Group, file); err != nil {
		return apdu.Command{}, pca.RefuseSignature(err)
	}
	if r.Key, err = layout.ParseKeyFile(file); err != nil {
		return apdu.Command{}, pca.Refuse(pca.UnsupportedCard, "%w", err)
	}
	if slices.Contains(r.Listed, layout.Security.Group) {
		return r.read(readingSecurity, layout.Security.File)
	}
	return r.challenge()
}

func (r run) securityRead(file []byte) (_ apdu.Command, err error) {
	layout := r.layout()
	if err := r.Digests.Check(layout.Security.Group, file); err != nil {
		return apdu.Command{}, pca.RefuseSignature(err)
	}
	if r.Hash, err = layout.ParseSecurityFile(file); err != nil {
		return apdu.Command{}, pca.Refuse(pca.UnsupportedCard, "%w", err)
	}
	return r.challenge()
}

func (r run) challenge() (apdu.Command, error) {
	r.Stage, r.File, r.Challenge = challenging, nil, make([]byte, mrtd.ChallengeSize)
	if _, err := io.ReadFull(r.rand, r.Challenge); err != nil {
		return apdu.Command{}, pca.Refuse(pca.ServerFault, "drawing a challenge: %w", err)
	}
	return mrtd.Challenge(r.Challenge), nil
}

func (r run) challengeSigned(response apdu.Response) (apdu.Command, error) {
	if response.Status != apdu.OK || !mrtd.Verify(r.Key, r.Hash, r.Challenge, response.Data) {
		return apdu.Command{}, pca.Refuse(pca.NotGenuine, "Active Authentication failed")
	}
	return r.read(readingData, r.layout().Data.File)
}

func (r run) dataRead(file []byte) (apdu.Command, error) {
	if err := r.Digests.Check(r.layout().Data.Group, file); err != nil {
		return apdu.Command{}, pca.RefuseSignature(err)
	}
	if !r.document().Matches(file) {
		return apdu.Command{}, pca.Refuse(pca.WrongDocument, "the signed data is of another document")
	}
	r.Stage = passed
	return apdu.Command{}, nil
}
