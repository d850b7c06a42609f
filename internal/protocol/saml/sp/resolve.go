package sp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
)

// ArtifactResolve returns the ID and the SOAP envelope of a request for the
// answer behind samlArt. It is for callers that do their own HTTP.
func (p *Provider) ArtifactResolve(samlArt string, now time.Time) (id string, envelope []byte, err error) {
	artifact, err := saml.ParseArtifact(samlArt)
	if err != nil {
		return "", nil, err
	}
	if !artifact.IssuedBy(p.IdP.EntityID) {
		return "", nil, errors.New("the artifact is from another identity provider: log in again")
	}
	draft := p.Draft("ArtifactResolve", p.IdP.Resolve, now)
	saml.ProtocolNS.AddText(draft.Element, "Artifact", artifact.Encode())
	envelope, err = draft.SOAP()
	return draft.ID, envelope, err
}

// Resolve fetches and checks the answer behind samlArt. client must present a
// certificate that is in p's metadata.
func (p *Provider) Resolve(ctx context.Context, client *http.Client, samlArt string, pending Pending, now time.Time) (*Login, error) {
	id, envelope, err := p.ArtifactResolve(samlArt, now)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, p.IdP.Resolve, bytes.NewReader(envelope))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", soap.ContentType)
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("resolving the artifact: %w", err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, saml.MaxBodySize))
	if err != nil {
		return nil, fmt.Errorf("resolving the artifact: %w", err)
	}
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("resolving the artifact: HTTP status %d: %.500q", response.StatusCode, bytes.TrimSpace(body))
	}
	return p.ReadAnswer(body, id, pending, now)
}
