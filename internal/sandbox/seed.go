package sandbox

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
)

const maxDeclared = 200

var pinPattern = regexp.MustCompile(`^[0-9]{5}$`)

// completeCitizens checks declared citizens, and gives them what they lack.
// That follows from the BSN alone, so that their order may change.
func completeCitizens(declared []Citizen) ([]Citizen, error) {
	if len(declared) > maxDeclared {
		return nil, fmt.Errorf("declare at most %d citizens; the login header takes any BSN without that", maxDeclared)
	}
	all := slices.Clone(Citizens)
	for i, c := range declared {
		c.Name = cmp.Or(strings.TrimSpace(c.Name), "Test Burger")
		c.Username = cmp.Or(c.Username, "test."+nickname(c))
		c.Password, c.PIN = cmp.Or(c.Password, usualPassword), cmp.Or(c.PIN, usualPIN)
		c.HouseNumber = cmp.Or(c.HouseNumber, houseOf(c))
		born, bornErr := person.ParseBirthDate(cmp.Or(c.Born, "1980-01-01"))
		postcode, postcodeErr := person.ParsePostcode(cmp.Or(c.Postcode, usualPostcode))
		c.Born, c.Postcode = born.Text(), postcode.Text()
		if err := errors.Join(bornErr, postcodeErr, c.fits(all)); err != nil {
			return nil, fmt.Errorf("citizens[%d]: %w", i+1, err)
		}
		all = append(all, c)
	}
	return all[len(Citizens):], nil
}

func (c Citizen) fits(others []Citizen) error {
	taken := slices.IndexFunc(others, func(o Citizen) bool { return o.BSN == c.BSN || strings.EqualFold(o.Username, c.Username) })
	switch {
	case c.BSN.IsZero():
		return errors.New("the bsn is missing")
	case taken >= 0:
		return fmt.Errorf("%s already has this bsn or username: choose another", others[taken].Name)
	case strings.ContainsAny(c.Name, `;"`) || strings.ContainsFunc(c.Name, unicode.IsControl):
		return errors.New("a name has no semicolons, double quotes or line breaks")
	case !pinPattern.MatchString(c.PIN):
		return errors.New("a pin is five digits")
	case c.HouseNumber < 1 || c.HouseNumber > 99999:
		return errors.New("a house_number is 1 to 99999")
	}
	return nil
}

// nickname keeps the BSN itself out of the stores that may not hold one.
func nickname(c Citizen) string {
	sum := sha256.Sum256([]byte(c.BSN.Digits()))
	return fmt.Sprintf("%x", sum[:5])
}

func houseOf(c Citizen) int {
	sum := sha256.Sum256([]byte(c.BSN.Digits()))
	return 100 + int(sum[0])<<8 + int(sum[1])
}

// seedDeclared gives each declared citizen, when first declared, a place in the
// register, an account with every means, and cards.
func (b *Sandbox) seedDeclared(ctx context.Context) error {
	for i, c := range b.config.Citizens {
		particulars, err := json.Marshal(c)
		if err != nil {
			return err
		}
		sum := sha256.Sum256(particulars)
		seeded, err := b.home.Vault.Once("citizen-"+nickname(c)+".done", func() ([]byte, error) { return sum[:], b.seed(ctx, c) })
		if err == nil && !bytes.Equal(seeded, sum[:]) {
			err = errors.New("this folder has that citizen with other particulars: undo the change, or start afresh with another --dir")
		}
		if err != nil {
			return fmt.Errorf("citizens[%d]: %w", i+1, err)
		}
	}
	return nil
}

func (b *Sandbox) seed(ctx context.Context, c Citizen) error {
	if err := b.registerCitizens(ctx, c); err != nil {
		return err
	}
	// Before the cards, since it can refuse a username or password.
	if err := b.enrol(ctx, c, outfits[0]); err != nil {
		return fmt.Errorf("the account: %w", err)
	}
	return b.issueCards(ctx, []wallet.Holder{c.holder()})
}
