package wallet

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"regexp"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/pca/advice"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

const pinLength = 5

var linkToken = regexp.MustCompile(`^[0-9A-Z]{1,64}$`)

// A readPage is a card on the reader.
type readPage struct {
	Reading string
	Offer   terminal.Offer
	Card    Entry
	CAN     string
	State   eidclient.State
	Others  []Entry

	PIN, NewPIN string // as in the fields; these are test cards
	Pressed     string // the key that keeps the focus
	Problem     string
	Trace       []eidclient.Exchange
	Receipt     string
}

func (p readPage) TestPIN() string { return string(p.Card.PIN) }
func (p readPage) Activates() bool { return p.Offer.Purpose == terminal.ForActivation }
func (p readPage) Blocked() bool   { return p.State.PINTries == pca.Blocked }
func (p readPage) Keys() []string {
	return []string{"1", "2", "3", "4", "5", "6", "7", "8", "9", "clear", "0", "erase"}
}

// NeedsCAN reports whether the secret that is asked for is at its last try.
func (p readPage) NeedsCAN() bool {
	return p.State.PINTries == pca.Suspended || p.Blocked() && p.State.PUKTries == pca.Suspended
}

// press returns the PIN after a key of the pad. A digit after a whole PIN
// begins a new one.
func press(pin, key string) string {
	switch {
	case key == "clear":
		return ""
	case key == "erase":
		return pin[:max(len(pin)-1, 0)]
	case len(pin) >= pinLength:
		return key
	}
	return pin + key
}

func (w *Wallet) read(v *pages.Visit) error {
	ctx, query := v.Context(), v.R.URL.Query()
	page := readPage{Reading: query.Get("reading")}
	server, err := w.connect(ctx, &page, query)
	if err != nil {
		return err
	}
	chip, err := card.Await(ctx, page.Card.File, rand.Reader)
	if err != nil {
		return pages.ErrBadRequest.With(err.Error())
	}
	defer chip.Close()
	client := eidclient.Client{Card: chip}
	if page.State, err = client.State(ctx); err != nil {
		return err
	}
	page.CAN, page.PIN, page.NewPIN, page.Pressed = string(chip.CAN()), v.Field("pin"), v.Field("new_pin"), v.Field("key")

	v.Leaves = true
	switch {
	case page.Pressed != "":
		page.PIN = press(page.PIN, page.Pressed)
	case v.R.Method == http.MethodPost:
		return submit(v, page, client, server)
	case !page.Activates():
		page.PIN = page.TestPIN()
	}
	return v.Show("read", page)
}

// connect asks the server what the reading is for, and takes a card for it.
func (w *Wallet) connect(ctx context.Context, page *readPage, query url.Values) (*eidclient.Remote, error) {
	if !linkToken.MatchString(page.Reading) {
		return nil, pages.ErrLoginOver
	}
	server, err := eidclient.DialSandbox(w.config.URL+terminal.LinkPath+page.Reading, w.Inward())
	if err != nil {
		return nil, err
	}
	page.Offer, err = server.Offer(ctx)
	switch {
	case pca.ReasonOf(err) == pca.LinkOver:
		return nil, pages.ErrLoginOver
	case err != nil:
		return nil, err
	}
	if page.Others, err = w.List(ctx); err != nil {
		return nil, err
	}
	if len(page.Others) == 0 {
		return nil, pages.ErrNotFound.With("The sandbox has no card files. Issue a card at " + Path)
	}
	page.Card = Pick(page.Others, Needs(page.Offer.Purpose))
	if chosen := find(page.Others, query.Get("card")); chosen != nil {
		page.Card = *chosen
	}
	return server, nil
}

func submit(v *pages.Visit, page readPage, client eidclient.Client, server *eidclient.Remote) error {
	ctx, traced := v.Context(), client
	traced.Trace = func(e eidclient.Exchange) { page.Trace = append(page.Trace, e) }
	pin, err := readyPIN(v, page, traced)
	if err != nil {
		err = server.Report(ctx, err)
	} else {
		err = traced.Login(ctx, server, pin)
	}
	if refusal, ok := errors.AsType[*pca.Refusal](err); ok {
		if page.Problem, err = advice.For(v.Lang, *refusal); err != nil {
			return err
		}
		if page.State, err = client.State(ctx); err != nil {
			return err
		}
		page.PIN = ""
		return v.Show("read", page)
	}
	if err != nil {
		return err
	}
	if page.Receipt = server.Receipt(); v.Field("trace") == "" {
		return v.Redirect(page.Receipt)
	}
	return v.ShowOnce("read", page)
}

// readyPIN does what the card needs before it can be read, and returns the PIN
// that it then has.
func readyPIN(v *pages.Visit, page readPage, client eidclient.Client) (pca.PIN, error) {
	ctx := v.Context()
	pin, next, puk, can := pca.PIN(page.PIN), pca.PIN(page.NewPIN), pca.PUK(v.Field("puk")), pca.CAN(v.Field("can"))
	var err error
	switch {
	case page.NeedsCAN() && page.Blocked():
		err = client.ResumePUK(ctx, can, puk)
	case page.NeedsCAN():
		err = client.ResumePIN(ctx, can, pin)
	}
	switch {
	case err != nil:
		return "", err
	case page.Blocked():
		return next, client.Unblock(ctx, puk, next)
	case page.Activates():
		return client.EnsureOwnPIN(ctx, pin, next)
	}
	return pin, nil
}
