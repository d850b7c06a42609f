package sandbox

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// The fictional parties of the number service. The prefix 00000099 is reserved for tests.
const (
	supplierName           = "Sandbox school software"
	supplierOIN  eck.OIN   = "00000099000000900000"
	schoolBRIN   eck.BRIN  = "99ZZ"
	schoolBoard  eck.Board = "99999"
)

// EckIDManifest says how to reach the number service.
type EckIDManifest struct {
	URL        string  `json:"url"`
	ClientCert string  `json:"client_cert"`
	ClientKey  string  `json:"client_key"`
	SchoolOIN  eck.OIN `json:"school_oin"`
}

func (b *Sandbox) openEckID(ctx context.Context) error {
	b.EckID.Trust(b.Authority.Certificate)
	supplier, err := pki.Once(b.home.Vault, "eckid-supplier", func() (pki.Credential, error) {
		return b.Authority.Issue(pki.Subject{Name: supplierName, OIN: string(supplierOIN), From: b.Now(), Lifetime: certificateLifetime})
	})
	if err != nil {
		return err
	}
	key, err := supplier.KeyPEM()
	if err != nil {
		return err
	}
	m := &b.Manifest.EckID
	m.URL, m.SchoolOIN = b.BackchannelURL+eck.Path, schoolBRIN.OIN()
	if m.ClientCert, err = b.publish("eckid-supplier.crt", supplier.CertificatePEM()); err != nil {
		return err
	}
	if m.ClientKey, err = b.publish("eckid-supplier.key", key); err != nil {
		return err
	}
	return b.once("eckid", b.admitSupplierAndSchool)(ctx)
}

func (b *Sandbox) admitSupplierAndSchool(ctx context.Context) error {
	err := b.EckID.SetSupplier(ctx, api.EckSupplierChange{
		Actor: scheme.Operator(), Supplier: api.EckSupplier{OIN: supplierOIN, Name: supplierName, Qualified: true},
	})
	if err != nil {
		return err
	}
	_, err = b.EckID.Import(ctx, eckid.Import{Actor: scheme.Operator(), AcceptTerms: true, Register: eckid.Register{
		Boards:  map[eck.Board]string{schoolBoard: "Sandbox school board"},
		Schools: map[eck.BRIN]eckid.School{schoolBRIN: {Name: "Sandbox school", Board: schoolBoard}},
	}})
	return err
}
