package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
)

var readingNotices = map[terminal.Purpose]string{
	terminal.ForLogin:      "BSN and pseudonym, to log you in",
	terminal.ForActivation: "BSN and pseudonym, to activate the card",
	terminal.ForUnblocking: "BSN and pseudonym, to unblock the card",
	terminal.ForTest:       "pseudonym, as a test",
}

// read lets the server behind a link read the card, and returns the receipt.
func (s *cardSession) read(ctx context.Context, link string) (receipt string, err error) {
	dial := eidclient.Dial
	if s.flag("bsn") != "" || s.flag("number") != "" {
		dial = eidclient.DialSandbox
	}
	server, err := dial(link, s.transport)
	if err != nil {
		return "", err
	}
	offer, err := server.Offer(ctx)
	if err != nil {
		return "", err
	}
	notice, known := readingNotices[offer.Purpose]
	if !known {
		return "", pca.Refuse(pca.BadMessage, "the server does not say why it reads the card")
	}
	if s.cmd.Name() == "test" && offer.Purpose != terminal.ForTest {
		return "", fmt.Errorf("this link is no test: it would read your %s", notice)
	}
	s.say("%s will read your encrypted %s.\nGo on only if you began this yourself. Privacy statement: %s", server.Host(), notice, offer.Privacy)

	pin, err := s.ready(ctx, offer.Purpose)
	if err != nil {
		return "", server.Report(ctx, err)
	}
	if err := s.Login(ctx, server, pin); err != nil {
		return "", err
	}
	return server.Receipt(), nil
}

// ready takes the card and returns the PIN with which it can be read.
func (s *cardSession) ready(ctx context.Context, purpose terminal.Purpose) (pca.PIN, error) {
	if err := s.take(ctx, wallet.Needs(purpose)); err != nil {
		return "", err
	}
	if purpose != terminal.ForActivation {
		return s.pin(ctx, "PIN")
	}
	initial, err := s.pin(ctx, "Initial PIN, from the letter")
	if err != nil {
		return "", err
	}
	own, err := s.newPIN()
	if err != nil {
		return "", err
	}
	pin, err := s.EnsureOwnPIN(ctx, initial, own)
	switch {
	case err != nil:
		return "", err
	case pin == own:
		s.say("The card has your new PIN.")
	default:
		s.say("The card had a PIN of your own already, and keeps it.")
	}
	return pin, nil
}

// readForBrowser does a reading that a citizen began in their own browser.
func (s *cardSession) readForBrowser(ctx context.Context, link string) error {
	receipt, err := s.read(ctx, link)
	if err == nil {
		s.say("The card has been read. Open this address in the browser where you began, and give it to no one:")
		s.result("%s", receipt)
	}
	return err
}

// A walk goes through the scheme's pages in the citizen's place. After a step
// has failed, the others do nothing.
type walk struct {
	browser *browser.Browser
	page    *browser.Page
	err     error
}

func (s *cardSession) open(ctx context.Context, address string) *walk {
	w := &walk{browser: browser.New(s.transport)}
	w.browser.Header.Set("Accept-Language", "en")
	if u, err := url.Parse(address); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		w.err = usagef("the URL must begin with http:// or https://")
		return w
	}
	w.arrive(w.browser.Get(ctx, address))
	return w
}

// arrive turns a page that reports a problem into an error.
func (w *walk) arrive(page *browser.Page, err error) {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = fmt.Errorf("a page could not be reached: %w", failure.Err) // its URL may hold a ticket
	}
	switch w.page = page; {
	case err != nil:
		w.err = err
	case page.Text("problem") != "":
		w.err = errors.New(page.Text("problem"))
	case page.Status >= http.StatusBadRequest:
		w.err = fmt.Errorf("%s answered with status %d: %.600s", page.URL.Host, page.Status, page.Main())
	}
}

func (w *walk) submit(ctx context.Context, field, value string) {
	if w.err == nil {
		w.arrive(w.browser.Submit(ctx, w.page, url.Values{field: {value}}))
	}
}

// showCard has the card read for eid's page, and brings the receipt back.
func (w *walk) showCard(ctx context.Context, s *cardSession) {
	if w.err != nil {
		return
	}
	var receipt string
	if receipt, w.err = s.read(ctx, w.page.Text("link")); w.err == nil {
		w.arrive(w.browser.Get(ctx, receipt))
	}
}

// report prints how an errand ended.
func (w *walk) report(s *cardSession) error {
	if w.err == nil {
		s.result("%s", strings.TrimSpace(w.page.Text("done")+" "+w.page.Text("pending")))
	}
	return w.err
}

// visit opens one of the scheme's pages, at the address given or in the sandbox.
func (s *cardSession) visit(ctx context.Context, args []string, path string) *walk {
	if len(args) > 0 {
		return s.open(ctx, strings.TrimSuffix(strings.TrimRight(args[0], "/"), "/card")+path)
	}
	manifest, err := sandbox.ReadManifest(schemeDir(s.cmd))
	if err != nil {
		return &walk{err: usagef("give the link from your browser, or the address in your letter (%w)", err)}
	}
	return s.open(ctx, manifest.URL+path)
}
