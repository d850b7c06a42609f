package scheme

import (
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

// retainers gives each compartment the jobs that enforce the section [retention].
// Those for data with an end of its own, such as a login, it has already.
var retainers = map[wire.Compartment]func(*Scheme, privacy.Policy){
	wire.Audit:      func(s *Scheme, p privacy.Policy) { s.Audit.Retain(p) },
	wire.History:    func(s *Scheme, p privacy.Policy) { s.HistoryUpkeep().Retain(p) },
	wire.Fraud:      func(s *Scheme, p privacy.Policy) { s.Fraud.Retain(p) },
	wire.Status:     func(s *Scheme, p privacy.Policy) { s.Status.Retain(p) },
	wire.Inspection: func(s *Scheme, p privacy.Policy) { s.Inspection.Retain(p) },
	wire.Issuer:     func(s *Scheme, p privacy.Policy) { s.Issuer.Retain(p) },
	wire.EckID:      func(s *Scheme, p privacy.Policy) { s.EckID.Retain(p) },
}

// readsRetention includes the office, which watches over the others, and the
// portal, whose privacy statement gives the periods.
func readsRetention(c wire.Compartment) bool {
	return retainers[c] != nil || c == wire.Office || c == wire.Portal
}

func samePeriods(a, b privacy.Policy) bool {
	return a.History == b.History && a.Audit == b.Audit && a.Fraud == b.Fraud && a.Means == b.Means && a.Technical == b.Technical
}

func (s *Scheme) retain(c wire.Compartment) error {
	policy, err := s.Compartments.Retention.Complete()
	if err == nil && retainers[c] != nil {
		retainers[c](s, policy)
	}
	return err
}

func (s *Scheme) upkeepPeers() (upkeep.Peers, error) {
	retention := map[string]api.Retention{}
	for _, c := range All() {
		retention[string(c)] = s.node.Retention(wire.Office, c)
	}
	peers := s.Peers(wire.Office)
	courier, err := s.courierOf(wire.Office)
	return upkeep.Peers{Retention: retention, Cards: peers.Reconciler, History: peers.HistoryChecker, Audit: peers.Audit, Courier: courier}, err
}
