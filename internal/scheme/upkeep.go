package scheme

import (
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
)

// retain gives each compartment the jobs that enforce the section [retention].
// Those for data with an end of its own, such as a login, it has already.
func (s *Scheme) retain() error {
	policy, err := s.Compartments.Retention.Complete()
	if err != nil {
		return err
	}
	s.Audit.Retain(policy)
	s.History.Upkeep(s.Audit).Retain(policy)
	s.Fraud.Retain(policy)
	s.Status.Retain(policy)
	s.Inspection.Retain(policy)
	s.Issuer.Retain(policy)
	s.EckID.Retain(policy)
	return nil
}

func (s *Scheme) upkeepPeers() upkeep.Peers {
	retention := map[string]api.Retention{}
	for _, h := range s.homes {
		retention[h.Name] = h
	}
	return upkeep.Peers{
		Retention: retention, Cards: s.Issuer.Reconciler(s.Status, s.Inspection), History: s.History.Upkeep(s.Audit),
		Audit: s.Audit, Courier: s.Courier,
	}
}
