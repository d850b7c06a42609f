package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
)

func appRegisterCommand() *cobra.Command {
	var r appauth.Registration
	var byLetter bool
	cmd := &cobra.Command{Use: "register", Short: "Add the app to an account, and have its activation code sent"}
	cmd.Flags().StringVar(&r.Username, "username", "", "the account's `username`")
	cmd.Flags().String("password", "", "its `password`")
	cmd.Flags().StringVar(&r.Name, "name", "Command line", "the `name` by which the account lists this app")
	cmd.Flags().BoolVar(&byLetter, "letter", false, "send the code by letter, also if the account has SMS")
	return onApp(withAppPIN(cmd), func(ctx context.Context, s appSession, _ []string) (err error) {
		if r.Username = cmp.Or(r.Username, s.citizen.Username); r.Username == "" || s.app.URL == "" {
			return usagef("registering takes --url and --username")
		}
		if byLetter {
			r.Route = appauth.ByLetter
		}
		if r.Password, err = s.secret("password", s.citizen.Password, "Password"); err != nil {
			return err
		}
		pin, err := s.secret("pin", s.citizen.PIN, "Choose a PIN of 5 digits")
		if err != nil {
			return err
		}
		status, err := s.app.Register(ctx, r, pin)
		if err == nil {
			s.result("registered; give the code that comes by %s to 'sluier app activate'", status.Route)
		}
		return err
	})
}

func appActivateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "activate", Short: "Enter the activation code"}
	cmd.Flags().String("code", "", "the `code` from the text message or the letter")
	return onApp(cmd, func(ctx context.Context, s appSession, _ []string) error {
		code, err := s.ask("code", "Activation code")
		if err != nil {
			return err
		}
		return s.report(s.app.Activate(ctx, code))
	})
}

func appStatusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show whether the app is active, and its level"}
	return onApp(cmd, func(ctx context.Context, s appSession, _ []string) error { return s.report(s.app.Status(ctx)) })
}

func appPairCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "pair", Short: "Print a pairing code, to type into the browser"}
	return onApp(cmd, func(_ context.Context, s appSession, _ []string) error {
		code, err := s.app.Pair()
		if err == nil {
			s.result("%s", code)
		}
		return err
	})
}

func appConfirmCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "confirm LINK", Short: "Show who is asking, and approve the link in the QR code", Args: cobra.ExactArgs(1)}
	return onApp(withAppPIN(cmd), func(ctx context.Context, s appSession, args []string) error {
		question, err := s.app.Scan(ctx, args[0])
		if err != nil {
			return err
		}
		if p := question.Provider; p == nil {
			s.say("You are confirming a change to your own account.")
		} else if p.BSN {
			s.say("You are logging in at %q, which will learn your BSN.", p.Name)
		} else {
			s.say("You are logging in at %q, which will learn a pseudonym.", p.Name)
		}
		pin, err := s.appPIN()
		if err != nil {
			return err
		}
		return s.done("approved; go on in the browser", s.app.Approve(ctx, question, pin))
	})
}

func appDeclineCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "decline LINK", Short: "Say no to the link in the QR code", Args: cobra.ExactArgs(1)}
	return onApp(cmd, func(ctx context.Context, s appSession, args []string) error {
		question, err := s.app.Scan(ctx, args[0])
		if err != nil {
			return err
		}
		return s.done("declined", s.app.Decline(ctx, question))
	})
}

func appCheckCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "check-document", Short: "Have an identity card or driving licence checked, for level Substantieel"}
	cmd.Flags().String("card", "", "a software card's `file`; by default the card on the reader, or that of --bsn")
	cmd.Flags().String("reader", "", "part of the `name` of a reader, if there are several")
	return onApp(withAppPIN(cmd), func(ctx context.Context, s appSession, _ []string) error {
		if err := s.take(ctx, api.CardActive); err != nil {
			return err
		}
		pin, err := s.appPIN()
		if err == nil {
			err = s.app.CheckDocument(ctx, s.Client, pin)
		}
		if err != nil {
			return err
		}
		return s.report(s.app.Status(ctx))
	})
}

func appChangePINCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "change-pin", Short: "Choose another PIN"}
	return onApp(withCodes(withAppPIN(cmd), "new-pin"), func(ctx context.Context, s appSession, _ []string) error {
		current, err := s.appPIN()
		if err != nil {
			return err
		}
		next, err := s.newPIN()
		if err != nil {
			return err
		}
		return s.done("the PIN is changed", s.app.ChangePIN(ctx, current, string(next)))
	})
}

func appRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "remove", Short: "Deactivate the app; also the way out of a forgotten PIN"}
	return onApp(cmd, func(ctx context.Context, s appSession, _ []string) error {
		return s.done("deactivated", s.app.Remove(ctx))
	})
}

func (s appSession) done(result string, err error) error {
	if err == nil {
		s.result("%s", result)
	}
	return err
}
