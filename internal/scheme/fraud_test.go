package scheme_test

import (
	"log/slog"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestOnlyTheOfficeCanNameASuspect(t *testing.T) {
	dir, ctx, bsn := t.TempDir(), t.Context(), sandbox.Citizens[0].BSN
	xt.Check(t, scheme.Settings{URL: "http://127.0.0.1:1", BackchannelURL: "https://127.0.0.1:2", Test: true}.Save(dir))
	s, err := scheme.Open(ctx, scheme.Config{Dir: dir, Log: slog.New(slog.DiscardHandler)})
	xt.Check(t, err)
	defer s.Close()
	office, err := s.Casework(ctx, s.Home("office"))
	xt.Check(t, err)

	signed, err := s.Activation.Activate(ctx, api.ActivationOrder{BSN: bsn})
	xt.Check(t, err)
	keys, err := s.Activation.SchemeKeys(ctx)
	xt.Check(t, err)
	pip, err := keys.VerifyPIP(signed)
	xt.Check(t, err)
	vps, err := s.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.FraudParty.VP()}})
	xt.Check(t, err)
	xt.Check(t, s.Fraud.Report(ctx, api.FraudEvent{Kind: api.FraudLogin, Subject: vps[0], PI: pip.PI()}))

	dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.FraudParty.OIN})
	xt.Check(t, err)
	asker := api.CaseAct{Staff: api.AuditUser{Actor: "staff:1"}, Text: "A report."}
	asker.Case, err = s.Fraud.OpenCase(ctx, api.CaseOpening{Staff: asker.Staff, Ground: api.GroundReport, Reason: asker.Text, Subject: dep})
	xt.Check(t, err)
	request, err := s.Fraud.Request(ctx, api.RevealAsk{CaseAct: asker, Event: 1, What: api.RevealsIdentity})
	xt.Check(t, err)
	act := api.RevealAct{CaseAct: asker, Request: request.ID}
	approval := api.RevealApproval{RevealAct: act}
	approval.Staff.Actor, request.Approver, request.Expires = "staff:2", "staff:2", s.Now().Add(time.Hour)
	approval.Order, err = office.Orders.Sign(request.RevealOrder)
	xt.Check(t, err)
	xt.Check(t, s.Fraud.Approve(ctx, approval))
	vi, err := s.Fraud.RevealIdentity(ctx, act)
	xt.Check(t, err)

	if identity, err := office.Team.DecryptIdentity(vi); err != nil || identity != bsn.Identity() {
		t.Errorf("the office cannot open the VI: %v", err)
	}
	for _, key := range s.Ring("fraud").Keys() {
		if key.Label().Type == polymorph.KeyIdentity {
			t.Error("the fraud log holds a key that opens a VI")
		}
	}
}
