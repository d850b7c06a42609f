package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/sandbox"
)

func appCommand() *cobra.Command {
	cmd := group("app", "Be a citizen's app: register, confirm logins, check a document",
		appRegisterCommand(), appActivateCommand(), appStatusCommand(), appPairCommand(), appConfirmCommand(),
		appDeclineCommand(), appCheckCommand(), appChangePINCommand(), appRemoveCommand())
	cmd.Long = `The app, on the command line. It lives in a file (--file), or is that of a
citizen of a running sandbox (--bsn).

A secret that is not given as a flag is asked for without echo, or read as a line
from standard input. Other users of this computer can see flags.`
	cmd.Example = `  sluier app pair --bsn 999990019
  sluier app confirm --bsn 999990019 sluier-app:...`
	flags := cmd.PersistentFlags()
	flags.String("file", "", "the app's `file`")
	flags.String("url", "", "the scheme's `address`; by default the one that the app registered at")
	flags.String("bsn", "", "sandbox: take the app of the citizen with this `BSN`, and by default their secrets")
	return schemeDirFlag(cmd)
}

// An appSession is one run of an app command. It asks for secrets, and takes a
// card, as the card commands do.
type appSession struct {
	*cardSession
	app     *app.App
	citizen sandbox.Citizen // zero without --bsn
}

func onApp(cmd *cobra.Command, run func(ctx context.Context, s appSession, args []string) error) *cobra.Command {
	if cmd.Args == nil {
		cmd.Args = cobra.NoArgs
	}
	return onCard(cmd, func(ctx context.Context, session *cardSession, args []string) error {
		s := appSession{cardSession: session}
		if err := s.open(); err != nil {
			return err
		}
		return run(ctx, s, args)
	})
}

func (s *appSession) open() (err error) {
	file, bsn, url := s.flag("file"), s.flag("bsn"), s.flag("url")
	if (file == "") == (bsn == "") {
		return usagef("name the app with --file, or in a sandbox with --bsn")
	}
	if bsn != "" {
		manifest, err := sandbox.ReadManifest(schemeDir(s.cmd))
		if err != nil {
			return err
		}
		i := slices.IndexFunc(manifest.Citizens, func(c sandbox.Citizen) bool { return c.BSN.Digits() == bsn })
		if i < 0 {
			return fmt.Errorf("no test citizen has this BSN: see %s, or name an app with --file", manifest.URL)
		}
		s.citizen = manifest.Citizens[i]
		file, url = sandbox.AppFile(schemeDir(s.cmd), s.citizen), cmp.Or(url, manifest.URL)
	}
	if s.app, err = app.Open(file); err == nil {
		s.app.URL, s.app.Transport = cmp.Or(url, s.app.URL), towardsSandbox(schemeDir(s.cmd))
	}
	return err
}

// secret returns a flag's value, or a test citizen's own, or what is typed.
func (s appSession) secret(flag, known, prompt string) (string, error) {
	if known != "" && s.flag(flag) == "" {
		return known, nil
	}
	return s.ask(flag, prompt)
}

func (s appSession) appPIN() (string, error) { return s.secret("pin", s.citizen.PIN, "PIN of the app") }

func withAppPIN(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().String("pin", "", "the app's `PIN`, of 5 digits")
	return cmd
}

func (s appSession) report(status appauth.Status, err error) error {
	switch {
	case err != nil:
	case !status.Active:
		s.result("not yet active")
	case status.Level == assurance.Midden:
		s.result("active, at level %s", status.Level)
	default:
		s.result("active, at level %s until %s", status.Level, status.CheckedUntil.Format(time.DateOnly))
	}
	return err
}
