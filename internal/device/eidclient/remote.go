package eidclient

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

const callTimeout = 30 * time.Second

// Remote is the eID server behind a link. After a failed [Client.Login] it can
// be used for another try.
type Remote struct {
	redacted.Value
	link    *url.URL
	client  http.Client
	attempt string
	receipt string
}

var _ terminal.Calls = (*Remote)(nil)

// IsLink reports whether an address is one that eid shows for the client.
func IsLink(address string) bool {
	u, err := url.Parse(address)
	return err == nil && strings.Contains(u.Path, terminal.LinkPath)
}

// Dial prepares the calls for a link. A nil transport is the default one.
func Dial(link string, transport http.RoundTripper) (*Remote, error) {
	r, err := DialSandbox(link, transport)
	if err != nil {
		return nil, err
	}
	host, _ := netip.ParseAddr(r.link.Hostname())
	if local := host.IsLoopback() || r.link.Hostname() == "localhost"; r.link.Scheme != "https" && (r.link.Scheme != "http" || !local) {
		return nil, errors.New("a card is read only over HTTPS, or on this computer")
	}
	return r, nil
}

// DialSandbox is [Dial] for test cards, which may cross a network without TLS.
func DialSandbox(link string, transport http.RoundTripper) (*Remote, error) {
	u, err := url.Parse(link)
	if err != nil || !IsLink(link) {
		return nil, errors.New("this is not the link of a card reading: copy the whole line from the page in your browser")
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Remote{link: u, client: http.Client{Transport: transport, Timeout: callTimeout, CheckRedirect: stay}}, nil
}

// Host returns who will read the card.
func (r *Remote) Host() string { return r.link.Host }

// Receipt returns the URL that finishes a reading in the browser.
func (r *Remote) Receipt() string { return r.receipt }

func call[Answer, Question any](ctx context.Context, r *Remote, name terminal.Call, question Question) (answer Answer, err error) {
	body, err := json.Marshal(question)
	if err != nil {
		return answer, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.link.JoinPath(string(name)).String(), bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(terminal.AttemptHeader, r.attempt)
	response, err := r.client.Do(request)
	if err != nil {
		return answer, pca.Refuse(pca.ServerFault, "%w", errors.Unwrap(err)) // the wrapper quotes the link
	}
	defer response.Body.Close()
	r.attempt = cmp.Or(response.Header.Get(terminal.AttemptHeader), r.attempt)

	decoder := json.NewDecoder(io.LimitReader(response.Body, terminal.MaxMessage))
	var refusal pca.Refusal
	switch {
	case response.StatusCode == http.StatusOK && decoder.Decode(&answer) == nil:
		return answer, nil
	case response.StatusCode == http.StatusUnprocessableEntity && decoder.Decode(&refusal) == nil && refusal.Reason.Step() != "":
		refusal.Detail = printable(refusal.Detail)
		r.attempt = ""
		return answer, &refusal
	}
	return answer, pca.Refuse(pca.ServerFault, "no usable answer to %s, with status %d", name, response.StatusCode)
}

// printable keeps a server from steering the citizen's terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, text)
}

// Offer asks why the card is to be read.
func (r *Remote) Offer(ctx context.Context) (terminal.Offer, error) {
	offer, err := call[terminal.Offer](ctx, r, terminal.CallOffer, struct{}{})
	offer.Privacy = printable(offer.Privacy)
	return offer, err
}

// Start implements [terminal.Calls].
func (r *Remote) Start(ctx context.Context, request terminal.StartRequest) (terminal.StartResponse, error) {
	return call[terminal.StartResponse](ctx, r, terminal.CallStart, request)
}

// Info implements [terminal.Calls].
func (r *Remote) Info(ctx context.Context, request terminal.InfoRequest) (terminal.InfoResponse, error) {
	return call[terminal.InfoResponse](ctx, r, terminal.CallInfo, request)
}

// Signature implements [terminal.Calls].
func (r *Remote) Signature(ctx context.Context, request terminal.SignatureRequest) (terminal.SignatureResponse, error) {
	return call[terminal.SignatureResponse](ctx, r, terminal.CallSignature, request)
}

// SecureCommands implements [terminal.Calls].
func (r *Remote) SecureCommands(ctx context.Context, request terminal.SecureCommandsRequest) (terminal.Commands, error) {
	return call[terminal.Commands](ctx, r, terminal.CallSecureCommands, request)
}

// PrepareEAC implements [terminal.Calls].
func (r *Remote) PrepareEAC(ctx context.Context, request terminal.PrepareEACRequest) (terminal.PrepareEACResponse, error) {
	return call[terminal.PrepareEACResponse](ctx, r, terminal.CallPrepareEAC, request)
}

// PreparePCA implements [terminal.Calls].
func (r *Remote) PreparePCA(ctx context.Context, request terminal.Responses) (terminal.Commands, error) {
	return call[terminal.Commands](ctx, r, terminal.CallPreparePCA, request)
}

// Data implements [terminal.Calls]. It refuses a receipt that leads elsewhere:
// a false server could otherwise lend the trust in this client to any page.
func (r *Remote) Data(ctx context.Context, request terminal.Responses) error {
	receipt, err := call[terminal.Receipt](ctx, r, terminal.CallData, request)
	if err != nil {
		return err
	}
	u, err := url.Parse(printable(receipt.URL))
	if err != nil || u.Scheme != r.link.Scheme || u.Host != r.link.Host {
		return pca.Refuse(pca.BadMessage, "the receipt is not on the server that read the card")
	}
	r.receipt = u.String()
	return nil
}

// Abort implements [terminal.Calls].
func (r *Remote) Abort(ctx context.Context, request terminal.AbortRequest) error {
	_, err := call[struct{}](ctx, r, terminal.CallAbort, request)
	r.attempt = ""
	return err
}

// Report tells the server of a failure outside [Client.Login], such as a missing
// reader, so that it is audited and shown in the browser. It returns the failure.
func (r *Remote) Report(ctx context.Context, failure error) error {
	if reason := pca.ReasonOf(failure); reason != "" {
		_ = r.Abort(ctx, terminal.AbortRequest{Reason: reason}) // the citizen needs the first error
	}
	return failure
}
