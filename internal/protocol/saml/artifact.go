package saml

import (
	"bytes"
	"crypto/rand"
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// An Artifact stands for an answer that waits on the back channel (SAML bindings
// 3.6.4): type code, endpoint index, SHA-1 of the issuer, 20 random bytes. It
// prints as redacted; Encode gives the real text.
type Artifact [44]byte

// Type 4, at the ArtifactResolutionService with index 0.
var artifactHeader = []byte{0, 4, 0, 0}

// NewArtifact returns a fresh artifact of the identity provider issuer.
func NewArtifact(issuer string) Artifact {
	var a Artifact
	source := sha1.Sum([]byte(issuer))
	copy(a[:], artifactHeader)
	copy(a[4:], source[:])
	rand.Read(a[24:])
	return a
}

// ParseArtifact reads the value of SAMLart, after URL decoding.
func ParseArtifact(text string) (Artifact, error) {
	if len(text) == base64.StdEncoding.EncodedLen(len(Artifact{})) {
		raw, err := base64.StdEncoding.Strict().DecodeString(text)
		if err == nil && len(raw) == len(Artifact{}) && bytes.HasPrefix(raw, artifactHeader) {
			return Artifact(raw), nil
		}
	}
	return Artifact{}, errors.New("the artifact is not 44 bytes of type 4 in base64: pass SAMLart on as it came, URL-decoded exactly once")
}

// IssuedBy reports whether the artifact names issuer as its source.
func (a Artifact) IssuedBy(issuer string) bool {
	return [sha1.Size]byte(a[4:24]) == sha1.Sum([]byte(issuer))
}

// Encode returns the artifact in base64.
func (a Artifact) Encode() string { return base64.StdEncoding.EncodeToString(a[:]) }

// URL returns the address that brings the artifact to an assertion consumer service.
func (a Artifact) URL(acs, relayState string) string {
	return withQuery(acs, "SAMLart="+url.QueryEscape(a.Encode())+relayStateParameter(relayState))
}

// Format hides the artifact from fmt.
func (Artifact) Format(f fmt.State, _ rune) { fmt.Fprint(f, redacted) }

// LogValue hides the artifact from slog.
func (Artifact) LogValue() slog.Value { return slog.StringValue(redacted) }

func relayStateParameter(relayState string) string {
	if relayState == "" {
		return ""
	}
	return "&RelayState=" + url.QueryEscape(relayState)
}

func withQuery(location, query string) string {
	if strings.Contains(location, "?") {
		return location + "&" + query
	}
	return location + "?" + query
}

// An ArtifactResolve asks for the answer behind an artifact.
type ArtifactResolve struct {
	Header
	Artifact Artifact
}

// ArtifactResolve verifies and reads the message as one. Some clients give the
// login URL as Destination, so expect all of the identity provider's addresses.
func (m *Message) ArtifactResolve(e Expectation) (*ArtifactResolve, error) {
	var r xmlsec.Reader
	el, header, err := m.Open(&r, "ArtifactResolve", e)
	if err != nil {
		return nil, err
	}
	artifact, err := ParseArtifact(r.Text(r.One(el, ProtocolNS, "Artifact")))
	if err != nil {
		r.Failf("%w", err)
	}
	if r.Err() != nil {
		return nil, invalid(Reply{RequestID: header.ID}, statusDenied, r.Err())
	}
	return &ArtifactResolve{Header: header, Artifact: artifact}, nil
}
