package bsnk

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/polymorph/envelope"
)

type keysRequest struct {
	Certificate []byte `json:"certificate,omitempty" doc:"The RSA certificate to seal the keys for, as base64 of its DER, with the caller's OIN. By default the client certificate."`
}

type keysAnswer struct {
	Envelopes  []sealedKey `json:"envelopes" nullable:"false"`
	SchemeKeys string      `json:"scheme_keys" doc:"The public keys Y, Z and U, in PEM."`
}

type sealedKey struct {
	Type polymorph.KeyType `json:"type" doc:"The Type header of the key file inside."`
	CMS  []byte            `json:"cms" doc:"EnvelopedData of RFC 5652, in DER."`
}

func (s *Service) keys(ctx context.Context, c client, r keysRequest) (answer keysAnswer, err error) {
	certificate, err := s.sealingCertificate(c, r.Certificate)
	if err != nil {
		return answer, refuse(invalidRequest, "%v", err)
	}
	files, err := s.peers.Keys.RecipientKeys(ctx, c.OIN)
	if errors.Is(err, api.ErrNotAllowed) {
		return answer, refuse(provisioningRefused, "%s is not a registered provider: see 'sluier provider add'", c.OIN)
	}
	if err != nil {
		return answer, err
	}
	keys, err := polymorph.ParseKeys(files)
	if err != nil {
		return answer, err
	}
	for _, key := range keys {
		if kind := key.Label().Type; !kind.Public() {
			sealed, err := envelope.Seal(rand.Reader, key.File(), certificate)
			if err != nil {
				return answer, err
			}
			answer.Envelopes = append(answer.Envelopes, sealedKey{kind, sealed})
		}
	}
	public, err := s.peers.Activation.SchemeKeys(ctx)
	if err != nil {
		return answer, err
	}
	text, err := public.MarshalText()
	answer.SchemeKeys = string(text)
	return answer, err
}

func (s *Service) sealingCertificate(c client, der []byte) (*x509.Certificate, error) {
	if len(der) == 0 {
		der = c.certificate.Raw
	}
	certificate, err := xmlsec.ParseCertificate("", der)
	if err != nil {
		return nil, err
	}
	if certificate.X509.Subject.SerialNumber != c.OIN.String() {
		return nil, errors.New("keys go only to their own party: give a certificate with the caller's OIN as the serialNumber of its subject")
	}
	return certificate.X509, certificate.CheckValidity(s.home.Now())
}
