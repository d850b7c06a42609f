package sandbox

import (
	"context"
	"fmt"
	"strings"

	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
)

// Where the citizens live.
const (
	street = "Verzonnenstraat"
	town   = "Nergenshuizen"
)

// Email returns the citizen's usual address, in a domain that RFC 2606 reserves.
func (c Citizen) Email() string { return c.Username + "@sandbox.example" }

// Phone returns the citizen's usual number. No Dutch mobile number begins with 06-0.
func (c Citizen) Phone() string { return fmt.Sprintf("+3160%07d", c.HouseNumber) }

func (b *Sandbox) openRegistry(ctx context.Context) (err error) {
	config := inbox.Config{Site: b.Site, Registry: b.Registry}
	for _, c := range b.Manifest.Citizens {
		config.Citizens = append(config.Citizens, inbox.Citizen{
			Name: c.Name, Username: c.Username, BSN: c.BSN.Digits(), Email: c.Email(), Phone: c.Phone(),
		})
	}
	if b.Inbox, err = inbox.Open(ctx, b.NewHome("inbox"), config); err != nil {
		return err
	}
	b.Inbox.Routes(b.Front)
	b.DeliverBy(b.Inbox)
	return b.once("registry", func(ctx context.Context) error { return b.registerCitizens(ctx, Citizens...) })(ctx)
}

func (b *Sandbox) registerCitizens(ctx context.Context, citizens ...Citizen) error {
	file := "BSN;name;birth date;street;house number;postcode;town\n"
	for _, c := range citizens {
		file += fmt.Sprintf("%s;%s;%s;%s;%d;%s;%s\n", c.BSN.Digits(), c.Name, c.Born, street, c.HouseNumber, c.Postcode, town)
	}
	_, err := b.Registry.Import(ctx, registry.Import{File: strings.NewReader(file)})
	return err
}
