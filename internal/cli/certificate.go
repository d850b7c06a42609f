package cli

import (
	"crypto/x509"
	"fmt"

	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/text"
)

const maxCertificateFile = 1 << 20

func readCertificate(file string) (*x509.Certificate, error) {
	raw, err := text.ReadRaw(file, maxCertificateFile)
	if err != nil {
		return nil, err
	}
	certificate, err := pki.ReadCertificate(raw)
	if err != nil {
		return nil, fmt.Errorf("%s holds no certificate in PEM or DER: %w", file, err)
	}
	return certificate, nil
}
