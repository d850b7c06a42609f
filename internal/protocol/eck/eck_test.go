package eck

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

// sample has the quirks of the requests in Kennisnet's documentation.
const sample = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:a="http://www.w3.org/2005/08/addressing">
<s:Header>
  <a:From a:IsReferenceParameter="true"><a:Address>http://www.w3.org/2005/08/addressing/anonymous?OIN=0000000700019HY34567</a:Address></a:From>
  <a:To s:mustUnderstand="1">elsewhere</a:To>
  <a:ReplyTo><a:Address>http://www.w3.org/2005/08/addressing/anonymous</a:Address></a:ReplyTo>
  <a:MessageID>urn:test:1</a:MessageID>
  <a:Action s:mustUnderstand="1">http://ketenid.nl/eck/schemas/v1_0/submitEckIdBatch</a:Action>
</s:Header>
<s:Body><submitEckIdBatchRequest xmlns="http://ketenid.nl/eck/schemas/v1_0">
  <!--1 or more repetitions:-->
  <stampseudonymList><index>4</index><stampseudonym> secret </stampseudonym></stampseudonymList>
  <chainId>c</chainId><sectorId>s</sectorId>
</submitEckIdBatchRequest></s:Body></s:Envelope>`

func TestParseRequest(t *testing.T) {
	got, err := ParseRequest([]byte(sample))
	want := &Request{Header: Header{SubmitEckIDBatch, "urn:test:1", "0000000700019HY34567"}, Chain: "c", Sector: "s", Items: []Item{{4, "secret"}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v, %v", got.Header, got.Items, err)
	}
	if text := fmt.Sprintf("%v %#v", got, *got); strings.Contains(text, "secret") {
		t.Errorf("printed as %s", text)
	}
}

func TestRefusedRequests(t *testing.T) {
	for _, c := range []struct {
		old, new string
		name     FaultName
		reason   string
	}{
		{"<s:Envelope", `<!DOCTYPE e [<!ENTITY x "secret">]><s:Envelope`, InvalidRequest, "DTD"},
		{" secret ", "&secret;", InvalidRequest, "well-formed"},
		{" secret ", strings.Repeat("<secret>", 40) + strings.Repeat("</secret>", 40), InvalidRequest, "too deeply"},
		{"v1_0/submitEckIdBatch", "v1_0/secret", InvalidRequest, "Action is unknown"},
		{"v1_0/submitEckIdBatch", "v1_0/ping", InvalidRequest, "does not match"},
		{`v1_0">`, `secret">`, InvalidRequest, "does not match"},
		{"a:From", "a:Other", InvalidRequest, "From is missing"},
		{"<a:ReplyTo>", "<a:To/><a:ReplyTo>", InvalidRequest, "To is missing or doubled"},
		{"http://www.w3.org/2005/08/addressing/anonymous<", "urn:secret<", InvalidRequest, "make ReplyTo anonymous"},
		{"</s:Header>", `<secret s:mustUnderstand="1"/></s:Header>`, InvalidRequest, "mustUnderstand"},
		{"<sectorId>", "<chainId/><sectorId>", InvalidRequest, "chainId is doubled"},
		{">4<", ">2147483648<", InvalidBatch, "32-bit"},
		{"<index>4</index>", "", InvalidBatch, "one index"},
	} {
		q, err := ParseRequest([]byte(strings.ReplaceAll(sample, c.old, c.new)))
		fault, ok := errors.AsType[*Fault](err)
		if !ok || fault.Name != c.name || !strings.Contains(fault.Reason, c.reason) || strings.Contains(fault.Reason, "secret") || q.MessageID != "urn:test:1" {
			t.Errorf("%.40s: got %v, relating to %q", c.new, err, q.MessageID)
		}
	}
}

func TestAnswerToAnotherRequest(t *testing.T) {
	asked := Header{Operation: RetrieveEckID, MessageID: "urn:test:1"}
	for _, answered := range []Header{{Operation: RetrieveEckID, MessageID: "urn:test:2"}, {Operation: RetrieveStampseudonym, MessageID: "urn:test:1"}} {
		if _, err := ParseResponse((&Response{Value: "x"}).Marshal(answered), asked); err == nil {
			t.Errorf("accepted the answer to %+v", answered)
		}
	}
}

func TestSchoolOIN(t *testing.T) {
	for oin, want := range map[OIN]BRIN{"0000000700019HY34567": "19HY", "0000000700012TB00000": "12TB", "00000003272448340000": "", "0000000700119HY34567": "", "": ""} {
		if got, ok := oin.BRIN(); got != want || ok != (want != "") {
			t.Errorf("%s: got %q", oin, got)
		}
	}
}

// Whatever a request holds, its answer must be readable.
func FuzzMessages(f *testing.F) {
	f.Add([]byte(sample))
	f.Add((&Response{Succeeded: []Item{{1, "a"}}}).Marshal(Header{Operation: RetrieveBatch}))
	f.Fuzz(func(t *testing.T, data []byte) {
		for operation := range shapes {
			if answer, err := ParseResponse(data, Header{Operation: operation, MessageID: unspecified}); (answer == nil) == (err == nil) {
				t.Fatalf("got %v and %v", answer, err)
			}
		}
		q, err := ParseRequest(data)
		if err == nil {
			if again, err := ParseRequest(q.Marshal("url")); err != nil || !reflect.DeepEqual(again, q) {
				t.Fatalf("changed in a round trip: %v", err)
			}
			return
		}
		fault, _ := errors.AsType[*Fault](err)
		if _, err := ParseResponse(fault.Marshal(q.Header), q.Header); !reflect.DeepEqual(err, fault) {
			t.Fatalf("sent %v, read %v", fault, err)
		}
	})
}
