package issuer_test

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func TestARestoreVoidsAnUnblockingCode(t *testing.T) {
	w := newWorld(t, 6)
	e, chip, _ := w.newCard(api.MeansLicence)
	w.errand("/card/activate", chip)
	w.Order(e.ID, api.StepBlock)
	w.Order(e.ID, api.StepSendUnblockCode)
	code := w.Letter(w.BSN).Code

	hometest.MarkRestored(t, w.Home("issuer"))
	w.Restart()
	xt.Check(t, w.AcknowledgeRestore(t.Context()))
	if w.errand("/card/unblock", chip).Submit("code", code).Text("problem") == "" {
		t.Error("a code from before the restore works")
	}
	w.Order(e.ID, api.StepSendUnblockCode)
	w.errand("/card/unblock", chip).Submit("code", w.Letter(w.BSN).Code)
	w.expect(chip, api.CardActive, "")
}

func TestReplayIntroducesCardsThatStatusLacks(t *testing.T) {
	w := newWorld(t, 6)
	_, chip, _ := w.newCard(api.MeansLicence)
	w.errand("/card/activate", chip)
	_, err := w.Home("status").Store().Exec(t.Context(), "DELETE FROM cards")
	xt.Check(t, err)
	_, err = w.Issuer.Replay(t.Context(), w.Now())
	xt.Check(t, err)
	w.expect(chip, api.CardActive, "")
}
