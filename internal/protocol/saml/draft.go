package saml

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"net/url"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A Sender is a party that signs messages.
type Sender struct {
	EntityID string
	Signer   *xmlsec.Signer
}

// A Draft is a message that is not yet signed, because how depends on the
// binding. Call one of Redirect, POST and SOAP, once.
type Draft struct {
	ID      string
	Element *etree.Element

	destination string
	signer      *xmlsec.Signer
}

// Draft begins the protocol message tag, with its header and further attributes
// given as name, value, name, value.
func (s Sender) Draft(tag, destination string, now time.Time, attributes ...string) *Draft {
	el := s.element(ProtocolNS, tag, now, append([]string{"Destination", destination}, attributes...)...)
	return &Draft{ID: xmlsec.Attr(el, "ID"), Element: el, destination: destination, signer: s.Signer}
}

func (s Sender) element(ns xmlsec.Namespace, tag string, now time.Time, attributes ...string) *etree.Element {
	el := ns.New(tag, append([]string{"ID", xmlsec.NewID(), "Version", "2.0", "IssueInstant", timestamp(now)}, attributes...)...)
	AssertionNS.AddText(el, "Issuer", s.EntityID)
	return el
}

func (d *Draft) parameter() string {
	if strings.HasSuffix(d.Element.Tag, "Response") {
		return responseParameter
	}
	return requestParameter
}

// Redirect returns the signed address to send the browser to.
func (d *Draft) Redirect(relayState string) (string, error) {
	var deflated bytes.Buffer
	w, err := flate.NewWriter(&deflated, flate.DefaultCompression)
	if err != nil {
		return "", err
	}
	if _, err := w.Write(xmlsec.Marshal(d.Element)); err != nil {
		return "", err
	}
	if err := w.Close(); err != nil {
		return "", err
	}
	query := d.parameter() + "=" + url.QueryEscape(base64.StdEncoding.EncodeToString(deflated.Bytes())) +
		relayStateParameter(relayState) + "&SigAlg=" + url.QueryEscape(xmlsec.SignatureMethod)
	signature, err := d.signer.SignBytes([]byte(query))
	if err != nil {
		return "", err
	}
	return withQuery(d.destination, query+"&Signature="+url.QueryEscape(base64.StdEncoding.EncodeToString(signature))), nil
}

// A Form is a message for the browser to POST.
type Form struct {
	Action string
	Fields url.Values
}

// POST returns the form with the signed message.
func (d *Draft) POST(relayState string) (Form, error) {
	if err := d.signer.Sign(d.Element); err != nil {
		return Form{}, err
	}
	fields := url.Values{d.parameter(): {base64.StdEncoding.EncodeToString(xmlsec.Marshal(d.Element))}}
	if relayState != "" {
		fields.Set("RelayState", relayState)
	}
	return Form{Action: d.destination, Fields: fields}, nil
}

// SOAP returns the signed message in an envelope, to be sent as [soap.ContentType].
func (d *Draft) SOAP() ([]byte, error) {
	if err := d.signer.Sign(d.Element); err != nil {
		return nil, err
	}
	return soap.Marshal(d.Element), nil
}
