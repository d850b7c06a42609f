package eckid

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/eck"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
)

const (
	callTimeout     = 2 * time.Minute
	idleConnections = 64
)

// Config says where the service is, and who calls it.
type Config struct {
	// URL is the service's address. It usually ends in /eck/ws/201703.
	URL string
	// School is the OIN of the school that the calls are for, or just its BRIN.
	School string
	// TLS has the supplier's client certificate and, unless the system trusts
	// it already, the authority of the service's.
	TLS *tls.Config
}

// A Client calls the service for one school. It is safe for concurrent use.
type Client struct {
	url    string
	school eck.OIN
	http   *http.Client
}

// NewClient checks the configuration. It does not connect yet.
func NewClient(c Config) (*Client, error) {
	if u, err := url.Parse(c.URL); err != nil || u.Scheme != "https" || u.Host == "" {
		return nil, fmt.Errorf("the service's URL should look like https://host%s", eck.Path)
	}
	if brin, err := eck.ParseBRIN(c.School); err == nil {
		c.School = string(brin.OIN())
	}
	school, _ := eck.ParseOIN(c.School) // what is no OIN is no school's
	if _, ok := school.BRIN(); !ok {
		return nil, errors.New("name the school by its BRIN, such as 19HY, or by its OIN: 00000007000, the BRIN and five digits")
	}
	return &Client{c.URL, school, &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS.Clone(),
			MaxIdleConnsPerHost: idleConnections, IdleConnTimeout: 30 * time.Second,
		},
		Timeout:       callTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// BRIN returns the code of the client's school.
func (c *Client) BRIN() string {
	brin, _ := c.school.BRIN()
	return string(brin)
}

// call never returns a nil response.
func (c *Client) call(ctx context.Context, operation eck.Operation, q eck.Request) (*eck.Response, error) {
	q.Header = eck.Header{Operation: operation, MessageID: eck.NewMessageID(), School: c.school}
	answer, err := c.exchange(ctx, &q)
	if fault, ok := errors.AsType[*eck.Fault](err); ok {
		return new(eck.Response), &Fault{FaultName(fault.Name), fault.Reason}
	}
	if err != nil {
		return new(eck.Response), fmt.Errorf("%s: %w", operation, err)
	}
	return answer, nil
}

func (c *Client) exchange(ctx context.Context, q *eck.Request) (*eck.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, bytes.NewReader(q.Marshal(c.url)))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", soap.ContentType)
	request.Header.Set("SOAPAction", `"`+q.Operation.Action()+`"`)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if status := response.StatusCode; status != http.StatusOK && status != http.StatusInternalServerError {
		return nil, fmt.Errorf("the service answered HTTP %d %s; check the URL, or try again later", status, http.StatusText(status))
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, eck.MaxMessage+1))
	if err != nil {
		return nil, err
	}
	return eck.ParseResponse(data, q.Header)
}
