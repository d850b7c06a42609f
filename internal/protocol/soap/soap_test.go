package soap_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

const (
	v11 = "http://schemas.xmlsoap.org/soap/envelope/"
	v12 = "http://www.w3.org/2003/05/soap-envelope"
)

var addressing = xmlsec.Namespace{Prefix: "wsa", URI: "http://www.w3.org/2005/08/addressing"}

func envelope(version, content string) []byte {
	return []byte(`<s:Envelope xmlns:s="` + version + `" xmlns:a="` + addressing.URI + `">` + content + `</s:Envelope>`)
}

const body = "<s:Body>\n<ping/>\n</s:Body>"

var envelopes = []struct {
	name  string
	xml   []byte
	fault soap.Code
}{
	{name: "1.1", xml: envelope(v11, body)},
	{name: "1.2", xml: envelope(v12, body)},
	{name: "known header", xml: envelope(v11, `<s:Header><a:To s:mustUnderstand="1"/></s:Header>`+body)},
	{name: "optional header", xml: envelope(v11, `<s:Header><x s:mustUnderstand="0"/></s:Header>`+body)},
	{"unknown header", envelope(v12, `<s:Header><x s:mustUnderstand="true"/></s:Header>`+body), soap.MustUnderstand},
	{"other version", envelope("urn:soap", body), soap.VersionMismatch},
	{"no envelope", []byte("<ping/>"), soap.Client},
	{"no body", envelope(v11, ""), soap.Client},
	{"two bodies", envelope(v11, body+body), soap.Client},
	{"empty body", envelope(v11, "<s:Body/>"), soap.Client},
	{"two messages", envelope(v11, "<s:Body><ping/><ping/></s:Body>"), soap.Client},
	{"DTD", append([]byte("<!DOCTYPE a>"), envelope(v11, body)...), soap.Client},
}

func TestParse(t *testing.T) {
	for _, tt := range envelopes {
		t.Run(tt.name, func(t *testing.T) {
			e, err := soap.Parse(tt.xml, xmlsec.MessageLimits)
			if err == nil {
				err = e.CheckHeaders(addressing)
			}
			var got soap.Code
			if fault, ok := errors.AsType[*soap.Fault](err); ok {
				got = fault.Code
			} else if err != nil || e.Body.Tag != "ping" || e.Fault() != nil {
				t.Fatalf("got %+v, %v", e, err)
			}
			if got != tt.fault {
				t.Errorf("got the fault %v (%v), want %v", got, err, tt.fault)
			}
		})
	}
}

func TestFaultRoundTrip(t *testing.T) {
	for _, code := range []soap.Code{soap.Server, {Namespace: addressing, Name: "ActionNotSupported"}} {
		sent := &soap.Fault{Code: code, Reason: "a <b> & c", Detail: addressing.New("ProblemAction")}
		data := soap.Marshal(sent.Element(), addressing.New("Action"))
		xt.Validate(t, data)
		e, err := soap.Parse(data, xmlsec.MessageLimits)
		xt.Check(t, err)
		got := e.Fault()
		if got.Code != code || got.Reason != sent.Reason || !addressing.Is(got.Detail, "ProblemAction") ||
			len(e.Headers(addressing, "Action")) != 1 || !strings.Contains(string(data), v11) {
			t.Errorf("got %+v from %s", got, data)
		}
	}
}

var fault12 = envelope(v12, `<s:Body><s:Fault><s:Code><s:Value>s:Sender</s:Value></s:Code>
<s:Reason><s:Text xml:lang="en">too late</s:Text></s:Reason></s:Fault></s:Body>`)

func TestFault12(t *testing.T) {
	e, err := soap.Parse(fault12, xmlsec.MessageLimits)
	xt.Check(t, err)
	if got, want := *e.Fault(), (soap.Fault{Code: soap.Client, Reason: "too late"}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(fault12)
	for _, tt := range envelopes {
		f.Add(tt.xml)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		e, err := soap.Parse(data, xmlsec.MessageLimits)
		if err == nil {
			_ = e.Fault()
			err = e.CheckHeaders()
		}
		if fault, ok := errors.AsType[*soap.Fault](err); ok {
			_, err = soap.Parse(soap.Marshal(fault.Element()), xmlsec.MessageLimits)
		}
		if err != nil {
			t.Errorf("the refusal is not a fault that can be sent: %v", err)
		}
	})
}
