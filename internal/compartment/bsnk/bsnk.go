// Package bsnk offers the polymorphic services to parties outside the scheme:
// activation, direct pseudonyms, transformation, a provider's keys, and the
// status of a means. It is a JSON API behind mutual TLS; see [Service.BackRoutes].
//
// It holds no scheme keys and stores only its callers. A caller is known by
// its certificate, and may do what [Service.SetCaller] has granted. Whatever
// was granted:
//
//   - its PIPs are made for itself, and only those are transformed for it;
//   - it gets no value for one of the scheme's own parties, and no VI for a
//     party that may not learn the BSN;
//   - it gets no keys but its own;
//   - if it may not learn the BSN, it gets no pseudonym of its own, since it
//     could try numbers until it recognised one.
package bsnk

import (
	"cmp"
	"context"
	"embed"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

//go:embed migrations
var files embed.FS

// Config holds the limits. The zero value of each is its default.
type Config struct {
	// Rate is how many calls a second one address may make (200), and five
	// times as many in a burst.
	Rate int `koanf:"rate"`
}

// Peers are the compartments that do the work.
type Peers struct {
	Keys        api.Keys
	Activation  api.Activation
	Transformer api.Transformer
	Applicants  api.Applicants
	Inspection  api.Inspection
	Audit       api.Audit
}

// A Service answers outside parties.
type Service struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	ids    *vault.Key
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (s *Service, err error) {
	config.Rate = cmp.Or(config.Rate, 200)
	s = &Service{config: config, peers: peers, home: h}
	if s.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	s.ids, err = h.Vault.Key("means-ids")
	return s, err
}
