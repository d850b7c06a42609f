package api

import (
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/sluier-eid/sluier/polymorph"
)

// A Party is an organisation or a compartment that the scheme encrypts to.
type Party struct {
	OIN  polymorph.OIN `json:"oin"`
	Name string        `json:"name"`
	// KeyVersion is the version of its keys, as a date YYYYMMDD.
	KeyVersion int `json:"key_version"`
	// KeySet is the scheme key set that its keys are in. The key authority decides it.
	KeySet int `json:"key_set,omitempty"`
	// BSN is whether it is authorised to learn the citizen service number.
	BSN bool `json:"bsn"`
}

// Recipient returns the party as messages and keys name it.
func (p Party) Recipient() polymorph.Party {
	return polymorph.Party{OIN: p.OIN, KeySetVersion: p.KeyVersion}
}

// The scheme's own parties. Pseudonyms are derived from these numbers, so they
// can never change. No real OIN has their prefix, and no provider may take one.
var (
	ActivationParty = own(1, "activation", false)
	GatewayParty    = own(2, "gateway", false) // the authentication provider of every PIP
	AccountsParty   = own(3, "accounts", false)
	HistoryParty    = own(4, "history", false)
	FraudParty      = own(5, "fraud", false)
	StatusParty     = own(6, "status", false)
	InspectionParty = own(7, "inspection", false)
	MandatesParty   = own(8, "mandates", false)
	RegistryParty   = own(9, "registry", true)
	IssuerParty     = own(10, "issuer", true)
	FraudTeamParty  = own(11, "fraud-team", true)
	PortalParty     = own(12, "portal", false)
)

const ownPrefix = "99999999000000000"

func own(number int, name string, bsn bool) Party {
	return Party{OIN: polymorph.MustParseOIN(fmt.Sprintf("%s%03d", ownPrefix, number)), Name: name, KeyVersion: 1, BSN: bsn}
}

// IsOwn reports whether an OIN lies in the range of the scheme's own parties.
func IsOwn(oin polymorph.OIN) bool { return strings.HasPrefix(oin.String(), ownPrefix) }

// A Secret is key material on its way to its holder. It prints as redacted.
type Secret []byte

// Format keeps the secret out of formatted text.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[secret]") }

// LogValue keeps the secret out of logs.
func (Secret) LogValue() slog.Value { return slog.StringValue("[secret]") }
