package sp

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

// metadataLifetime is how long a change of the identity provider's keys can go unseen.
const metadataLifetime = time.Minute

// A Connection is a Provider that fetches the identity provider's metadata
// when it needs it. It is safe for concurrent use.
type Connection struct {
	Provider    Provider // without IdP
	MetadataURL string
	Client      *http.Client

	mu      sync.Mutex
	idp     *IdP
	expires time.Time
}

// Connect returns the Provider with its IdP filled in.
func (c *Connection) Connect(ctx context.Context, now time.Time) (*Provider, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !now.Before(c.expires) {
		idp, err := c.fetch(ctx, now)
		if err != nil {
			return nil, fmt.Errorf("fetch the identity provider's metadata: %w", err)
		}
		c.idp, c.expires = idp, now.Add(metadataLifetime)
	}
	p := c.Provider
	p.IdP = c.idp
	return &p, nil
}

func (c *Connection) fetch(ctx context.Context, now time.Time) (*IdP, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.MetadataURL, nil)
	if err != nil {
		return nil, err
	}
	response, err := c.Client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("status %s", response.Status)
	}
	text, err := io.ReadAll(io.LimitReader(response.Body, saml.MaxBodySize))
	if err != nil {
		return nil, err
	}
	return ParseIdP(text, now)
}
