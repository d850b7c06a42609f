package sandbox

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/password"
	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/sandbox/phone"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// AlertAddress hears of blocked accounts under the insurer policy.
const AlertAddress = "security@sandbox.example"

// An outfit is what a citizen has beside a password.
type outfit struct {
	email, sms, tans, device, app, checked bool
	hash                                   string // of the password, if it has been made already
}

// outfits are those of the first citizens. The others have a password and no more.
var outfits = []outfit{
	{email: true, sms: true, tans: true, device: true, app: true, checked: true},
	{email: true, sms: true},
	{email: true, tans: true},
	{email: true, app: true},
	{email: true, sms: true, app: true},
	{email: true},
}

// AppFile returns where the sandbox in dir keeps a citizen's app. It need not exist.
func AppFile(dir string, c Citizen) string { return filepath.Join(dir, "phones", c.Username+".json") }

// TANFile returns where it keeps the TAN list that a citizen started with, if any.
func TANFile(dir string, c Citizen) string {
	return filepath.Join(dir, "phones", c.Username+"-tans.txt")
}

// UsePolicy has the sandbox in dir follow a preset from its next start. Without
// a preset, it keeps the one that it has.
func UsePolicy(dir, preset string) error {
	if preset == "" {
		return nil
	}
	policy, err := scheme.LoadPolicy(dir)
	if err != nil {
		return err
	}
	if policy.Preset = api.Preset(preset); policy.Alert == nil {
		policy.Alert = []string{AlertAddress}
	}
	return scheme.SavePolicy(dir, policy)
}

func (b *Sandbox) openAccounts(ctx context.Context) error {
	config := phone.Config{URL: b.URL, Site: b.Site, Log: b.home.Log, Wallet: b.Wallet}
	for _, c := range Citizens {
		config.Owners = append(config.Owners, phone.Owner{
			BSN: c.BSN, Name: c.Name, Username: c.Username, PIN: c.PIN, AppFile: AppFile(b.Dir, c), TANFile: TANFile(b.Dir, c),
		})
	}
	if err := phone.Routes(b.Front, config); err != nil {
		return err
	}
	return b.once("accounts", b.enrolCitizens)(ctx)
}

func (b *Sandbox) enrolCitizens(ctx context.Context) error {
	// Their one password is public, and hashing it for each would take half a second.
	hash, err := password.NewHasher().Hash(ctx, api.Password(Citizens[0].Password))
	if err != nil {
		return err
	}
	var group errgroup.Group
	for n, c := range Citizens {
		var has outfit
		if n < len(outfits) {
			has = outfits[n]
		}
		has.hash = hash
		group.Go(func() error {
			if err := b.enrol(ctx, c, has); !errors.Is(err, api.ErrExists) { // from a first start that was cut short
				return err
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return b.Home("accounts").RunOnce(ctx)
}

func (b *Sandbox) enrol(ctx context.Context, c Citizen, has outfit) (err error) {
	e := book.Enrolment{Credentials: book.Credentials{Username: c.Username, Password: api.Password(c.Password)}, Hash: has.hash, Checked: has.checked}
	if e.PIP, err = b.Activation.Activate(ctx, api.ActivationOrder{BSN: c.BSN}); err != nil {
		return err
	}
	if has.email {
		e.Email = book.Email(c.Email())
	}
	if has.sms {
		e.Phone = book.Phone(c.Phone())
	}
	if has.device {
		e.Device = token.New()
	}
	if has.tans {
		e.TANs = book.NewTANs()
	}
	if has.app {
		err = b.enrolWithApp(ctx, c, e)
	} else {
		_, err = b.Accounts.Enrol(ctx, e)
	}
	if err != nil || !has.tans {
		return err
	}
	var list []byte
	for i, tan := range e.TANs {
		list = fmt.Appendf(list, "%02d %s\n", i+1, tan.Written())
	}
	dir, name := filepath.Split(TANFile(b.Dir, c))
	return vault.At(dir).Put(name, list)
}

func (b *Sandbox) enrolWithApp(ctx context.Context, c Citizen, e book.Enrolment) error {
	a, err := app.Open(AppFile(b.Dir, c))
	if err != nil {
		return err
	}
	return a.Install(c.PIN, func(publicKey, maskedPIN []byte) (string, error) {
		e.App = &book.NewApp{Name: "Sandbox", PublicKey: publicKey, PIN: maskedPIN}
		return b.Accounts.Enrol(ctx, e)
	})
}
