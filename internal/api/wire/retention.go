package wire

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type retentionMethod = method[none, []home.RetentionJob]

// retention is the one method that every compartment has. On the wire it is
// Retention.NAME.
var retention = func() map[Compartment]retentionMethod {
	methods := map[Compartment]retentionMethod{}
	for _, c := range compartments {
		methods[c] = define(c, "Retention."+string(c), func(ctx context.Context, s *Services, _ none) ([]home.RetentionJob, error) {
			if s.retention == nil {
				return nil, unavailable(c, errNotOpen)
			}
			return s.retention.Retention(ctx)
		})
	}
	return methods
}()

func everyRetention() (list entries) {
	for _, c := range compartments {
		list = append(list, retention[c])
	}
	return list
}

// OfferRetention follows [Node.Offer], or takes its place for a compartment
// that has nothing else for others.
func (n *Node) OfferRetention(host Compartment, jobs api.Retention) {
	var services Services
	if offered := n.members[host].services.Load(); offered != nil {
		services = *offered
	}
	services.retention = jobs
	n.Offer(host, services)
}

// Retention returns the retention jobs of host, as caller may ask for them.
func (n *Node) Retention(caller, host Compartment) api.Retention {
	return retentionClient{n.members[caller], retention[host]}
}

type retentionClient struct {
	from   *member
	method retentionMethod
}

func (c retentionClient) Retention(ctx context.Context) ([]home.RetentionJob, error) {
	return c.method.call(ctx, c.from, none{})
}
