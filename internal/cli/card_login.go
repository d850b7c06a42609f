package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eid"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

func cardLoginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "login URL",
		Short: "Log in with the card",
		Long: `Log in with the card.

With the link from the page in your browser, it reads the card and prints the
address at which that browser goes on.

With a provider's login URL, it goes through the pages itself, and prints the
last redirect to the provider without following it.`,
		Example: "  sluier card login --bsn 999990019 http://127.0.0.1:8470/example/gemeente/login",
		Args:    cobra.ExactArgs(1),
	}
	return onCard(withCodes(cmd, "pin", "can"), func(ctx context.Context, s *cardSession, args []string) error {
		if eidclient.IsLink(args[0]) {
			return s.readForBrowser(ctx, args[0])
		}
		return s.logIn(ctx, args[0])
	})
}

func (s *cardSession) logIn(ctx context.Context, address string) error {
	w := s.open(ctx, address)
	if w.err != nil {
		return w.err
	}
	// The HTTP-POST binding is a form that a browser would send by itself.
	for _, form := range w.page.Forms() {
		if form.Hidden.Has("SAMLRequest") {
			w.arrive(w.browser.Post(ctx, form.Action, form.Hidden))
		}
	}
	if w.err != nil {
		return w.err
	}
	gateway := w.page.URL.Host
	if w.submit(ctx, "door", string(api.DoorCard)); w.err != nil {
		return fmt.Errorf("the URL does not lead to a login with a card: %w", w.err)
	}
	reader := w.page.URL.Host
	w.browser.StopAt = func(next *url.URL) bool {
		// The sandbox's example providers share the gateway's address.
		return next.Host != gateway && next.Host != reader || next.Query().Has("SAMLart") || strings.HasPrefix(next.Path, "/example/")
	}
	if w.showCard(ctx, s); w.err != nil {
		return w.err
	}
	if w.page.Location == nil {
		return fmt.Errorf("the login ended on the page %q and not in a redirect; finish it in a browser", w.page.Title())
	}
	s.result("%s", w.page.Location)
	return nil
}

func cardTestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test [URL]",
		Short: "Test the reader, the card, the PIN and the certificate",
		Long: `Have the card read as a test, and name the step that fails. A wrong PIN costs a try.

URL is the link from the test page or the scheme's address; by default, the sandbox.`,
		Args: cobra.MaximumNArgs(1),
	}
	return onCard(withCodes(cmd, "pin", "can"), func(ctx context.Context, s *cardSession, args []string) (err error) {
		if len(args) > 0 && eidclient.IsLink(args[0]) {
			if _, err = s.read(ctx, args[0]); err == nil {
				s.result("The reader, the card, the PIN and the certificate all work.")
			}
		} else {
			w := s.visit(ctx, args, eid.TestPath)
			w.showCard(ctx, s)
			err = w.report(s)
		}
		if refusal, ok := errors.AsType[*pca.Refusal](err); ok {
			s.result("failed step: %s", refusal.Reason.Step())
		}
		return err
	})
}
