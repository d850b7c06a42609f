package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

func cardActivateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "activate [URL]",
		Short: "Replace the initial PIN with your own, and have the issuer activate the card",
		Long: `Replace the initial PIN with your own, and have the issuer activate the card.

URL is the link from the page in your browser or the address in your letter; by
default, the sandbox. If an earlier try got as far as setting your own PIN, give
that one in place of the initial PIN.`,
		Args: cobra.MaximumNArgs(1),
	}
	return onCard(withCodes(cmd, "pin", "new-pin", "can"), func(ctx context.Context, s *cardSession, args []string) error {
		if len(args) > 0 && eidclient.IsLink(args[0]) {
			return s.readForBrowser(ctx, args[0])
		}
		w := s.visit(ctx, args, issuer.ActivatePath)
		w.submit(ctx, "begin", "1")
		w.showCard(ctx, s)
		return w.report(s)
	})
}

func cardChangePINCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "change-pin", Short: "Choose another PIN", Args: cobra.NoArgs}
	return onCard(withCodes(cmd, "pin", "new-pin", "can"), func(ctx context.Context, s *cardSession, _ []string) error {
		if err := s.take(ctx, api.CardActive); err != nil {
			return err
		}
		current, err := s.pin(ctx, "Current PIN")
		if err != nil {
			return err
		}
		return s.setPIN(func(next pca.PIN) error { return s.ChangePIN(ctx, current, next) })
	})
}

func (s *cardSession) setPIN(set func(pca.PIN) error) error {
	next, err := s.newPIN()
	if err == nil {
		err = set(next)
	}
	if err == nil {
		s.result("The card has its new PIN.")
	}
	return err
}

func cardUnblockCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "unblock [--code CODE [URL]]",
		Short: "Set a new PIN with the PUK, or lift the issuer's block with a code",
		Long: `Replace a blocked or forgotten PIN, with the PUK from a letter.

With --code it lifts a block that the issuer has put on logging in. URL is then
the address in the letter with that code; by default, the sandbox.`,
		Args: cobra.MaximumNArgs(1),
	}
	code := cmd.Flags().String("code", "", "the unblocking `code` from the issuer's letter")
	withCodes(cmd, "puk", "new-pin", "pin", "can").MarkFlagsMutuallyExclusive("code", "puk")
	return onCard(cmd, func(ctx context.Context, s *cardSession, args []string) error {
		if *code == "" && len(args) > 0 {
			return usagef("a URL goes with --code; the PUK needs no server")
		}
		if *code == "" {
			return s.resetPIN(ctx)
		}
		w := s.visit(ctx, args, issuer.UnblockPath)
		w.submit(ctx, "begin", "1")
		if w.showCard(ctx, s); w.err == nil && w.page.Text("done") == "" {
			w.submit(ctx, "code", *code)
		}
		return w.report(s)
	})
}

func (s *cardSession) resetPIN(ctx context.Context) error {
	if err := s.take(ctx, api.CardActive); err != nil {
		return err
	}
	state, err := s.State(ctx)
	if err != nil {
		return err
	}
	puk, err := s.ask("puk", "PUK")
	if err != nil {
		return err
	}
	if state.PUKTries == pca.Suspended {
		can, err := s.can(pca.PUKSuspended)
		if err != nil {
			return err
		}
		if err := s.ResumePUK(ctx, can, pca.PUK(puk)); err != nil {
			return err
		}
	}
	return s.setPIN(func(next pca.PIN) error { return s.Unblock(ctx, pca.PUK(puk), next) })
}

func cardStatusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show the kind of card and the tries left, without using one", Args: cobra.NoArgs}
	return onCard(cmd, func(ctx context.Context, s *cardSession, _ []string) error {
		if err := s.take(ctx, api.CardActive); err != nil {
			return err
		}
		state, err := s.State(ctx)
		if err != nil {
			return err
		}
		remarks := map[int]string{pca.Suspended: " (suspended: it takes the CAN)", pca.Blocked: " (blocked)"}
		s.result("card: %s\nPIN tries left: %d of %d%s\nPUK tries left: %d of %d%s", api.CardMeans(state.Type),
			state.PINTries, pca.PINTries, remarks[state.PINTries], state.PUKTries, pca.PUKTries, remarks[state.PUKTries])
		if printed, ok := s.Card.(interface{ CAN() pca.CAN }); ok {
			s.result("CAN: %s", string(printed.CAN()))
		}
		return nil
	})
}
