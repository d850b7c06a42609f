package inspection_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/inspection"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestNotices(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	r, err := inspection.Open(ctx, hometest.New(t, "inspection", hometest.NewClock()), s.Ring("inspection"))
	xt.Check(t, err)
	dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: sandbox.Citizens[0].BSN, Recipient: api.InspectionParty.OIN})
	xt.Check(t, err)
	at := func(hour, minute int) api.Notice {
		return api.Notice{Rule: api.RuleRevokedCard, Means: api.MeansLicence, Hour: time.Date(2026, 5, 5, hour, minute, 0, 0, time.UTC)}
	}
	for _, notice := range []api.Notice{at(9, 10), at(9, 50), at(11, 5)} {
		xt.Check(t, r.Post(ctx, api.PostedNotice{Subject: dep, Notice: notice}))
	}
	if got, err := r.Notices(ctx, dep); err != nil || !slices.Equal(got, []api.Notice{at(11, 0), at(9, 0)}) {
		t.Errorf("got %v, %v", got, err)
	}
	if removed, err := r.ExpireNotices(ctx, at(11, 0).Hour); removed != 1 || err != nil {
		t.Errorf("removed %d, %v", removed, err)
	}
	if err := r.Post(ctx, api.PostedNotice{Subject: dep}); !errors.Is(err, api.ErrInvalid) {
		t.Errorf("an empty notice: %v", err)
	}
}
