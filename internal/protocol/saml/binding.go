package saml

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"io"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

const (
	// MaxBodySize bounds the HTTP body of a message in any binding.
	MaxBodySize = 512 << 10
	// SAML says 80 bytes, which real clients far exceed.
	maxRelayState = 2048
	maxQuery      = 32 << 10
)

const (
	requestParameter  = "SAMLRequest"
	responseParameter = "SAMLResponse"
)

var parameters = []string{requestParameter, responseParameter, "RelayState", "SigAlg", "Signature"}

// ReadRedirect reads a message in the HTTP-Redirect binding from the query as it
// was received: the signature covers the sender's own percent-encoding.
func ReadRedirect(rawQuery string) (*Message, error) {
	if len(rawQuery) > maxQuery {
		return nil, refuse(Unreadable, "the query is longer than %d KiB: use the POST binding", maxQuery>>10)
	}
	raw, values := map[string]string{}, url.Values{}
	for pair := range strings.SplitSeq(rawQuery, "&") {
		rawName, rawValue, _ := strings.Cut(pair, "=")
		name, err := url.QueryUnescape(rawName)
		if err != nil || !slices.Contains(parameters, name) {
			continue
		}
		value, err := url.QueryUnescape(rawValue)
		if err != nil {
			return nil, refuse(Unreadable, "the parameter %s has a broken percent escape: URL-encode it", name)
		}
		raw[name] = name + "=" + rawValue
		values.Add(name, value)
	}
	name, deflated, err := readParameters(values)
	if err != nil {
		return nil, err
	}
	data, err := inflate(deflated)
	if err != nil {
		return nil, refuse(Unreadable, "%s cannot be inflated: in a redirect, compress it with raw DEFLATE, without a zlib or gzip header", name)
	}
	m, err := parseMessage(BindingRedirect, data, values.Get("RelayState"))
	if err != nil {
		return nil, err
	}
	if values.Has("Signature") {
		// SAML bindings 3.4.4.1 fixes the order, whatever it is in the query.
		signed := slices.DeleteFunc([]string{raw[name], raw["RelayState"], raw["SigAlg"]}, func(s string) bool { return s == "" })
		m.query = &querySignature{signed: strings.Join(signed, "&"), method: values.Get("SigAlg"), value: values.Get("Signature")}
	}
	return m, nil
}

// inflaters are kept, since each holds far more than the message that it reads.
var inflaters = sync.Pool{New: func() any { return flate.NewReader(nil) }}

func inflate(deflated []byte) ([]byte, error) {
	inflater := inflaters.Get().(io.Reader)
	defer inflaters.Put(inflater)
	if err := inflater.(flate.Resetter).Reset(bytes.NewReader(deflated), nil); err != nil {
		return nil, err
	}
	// One byte past the limit is enough for Parse to refuse.
	return io.ReadAll(io.LimitReader(inflater, int64(xmlsec.MessageLimits.Bytes)+1))
}

// ReadPOST reads a message in the HTTP-POST binding from the form in the body.
func ReadPOST(form url.Values) (*Message, error) {
	name, data, err := readParameters(form)
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(bytes.TrimLeft(data, "\uFEFF \t\r\n"), []byte("<")) {
		return nil, refuse(Unreadable, "%s does not hold XML: in a POST, give base64 of the XML itself, not deflated", name)
	}
	return parseMessage(BindingPOST, data, form.Get("RelayState"))
}

// ReadSOAP reads a message in a SOAP 1.1 or 1.2 envelope.
func ReadSOAP(body []byte) (*Message, error) {
	envelope, err := soap.Parse(body, xmlsec.MessageLimits)
	if err != nil {
		return nil, refuse(Unreadable, "%v", err)
	}
	if err := envelope.CheckHeaders(); err != nil {
		return nil, refuse(Unreadable, "%v", err)
	}
	if fault := envelope.Fault(); fault != nil {
		return nil, refuse(Unreadable, "the message is a SOAP fault: %q", fault.Reason)
	}
	return newMessage(BindingSOAP, envelope.Body, body, "")
}

// readParameters returns the name of the parameter with the message, and its bytes.
func readParameters(values url.Values) (name string, data []byte, err error) {
	for _, name := range parameters {
		if len(values[name]) > 1 {
			return "", nil, refuse(Unreadable, "the parameter %s is repeated: send it once", name)
		}
	}
	if values.Has(requestParameter) == values.Has(responseParameter) {
		return "", nil, refuse(Unreadable, "exactly one of the parameters SAMLRequest and SAMLResponse is needed")
	}
	if n := len(values.Get("RelayState")); n > maxRelayState {
		return "", nil, refuse(Unreadable, "the RelayState has %d bytes: keep it to %d", n, maxRelayState)
	}
	name = requestParameter
	if values.Has(responseParameter) {
		name = responseParameter
	}
	if len(values.Get(name)) > MaxBodySize {
		return "", nil, refuse(Unreadable, "%s is larger than the limit of %d KiB", name, MaxBodySize>>10)
	}
	if data, err = decodeBase64(values.Get(name)); err != nil {
		return "", nil, refuse(Unreadable, "%s is not base64: encode it with the standard alphabet, then URL-encode it once", name)
	}
	return name, data, nil
}

// decodeBase64 takes a space for the plus sign that a sender forgot to escape.
func decodeBase64(text string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.ReplaceAll(text, " ", "+"))
}

func parseMessage(binding Binding, data []byte, relayState string) (*Message, error) {
	root, err := xmlsec.Parse(data, xmlsec.MessageLimits)
	if err != nil {
		return nil, refuse(Unreadable, "%v", err)
	}
	return newMessage(binding, root, data, relayState)
}

func newMessage(binding Binding, el *etree.Element, data []byte, relayState string) (*Message, error) {
	if !ProtocolNS.Is(el, el.Tag) {
		return nil, refuse(Unreadable, "%.60q is not a SAML 2.0 message: its namespace must be %s", el.Tag, ProtocolNS.URI)
	}
	var r xmlsec.Reader
	issuer := r.Text(r.One(el, AssertionNS, "Issuer"))
	if issuer == "" || len(issuer) > maxEntityID {
		r.Failf("the Issuer must be your entityID, of 1 to %d bytes", maxEntityID)
	}
	if r.Err() != nil {
		return nil, refuse(Unreadable, "%v", r.Err())
	}
	return &Message{binding: binding, element: el, xml: data, issuer: issuer, relayState: relayState}, nil
}
