package eck

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"strconv"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A Request is any of the nine. Its operation decides which fields count.
type Request struct {
	Header
	HPGN          string
	Old, New      string // hpgns
	Effective     string // an xs:dateTime, or empty
	Stampseudonym string
	Chain, Sector string
	Batch         string
	Items         []Item
}

// An Item is an entry of a batch, under an index of the caller's choosing.
type Item struct {
	Index int32
	Value string
}

// ErrBatchTooLarge is the fault for more items than any service takes.
var ErrBatchTooLarge = InvalidBatch.Faultf("a batch holds at most %d items and %d MiB; split it", MaxBatch, MaxMessage>>20)

func (q *Request) field(name string) *string {
	return map[string]*string{
		"hpgn": &q.HPGN, "hpgnOld": &q.Old, "hpgnNew": &q.New, effectiveDate: &q.Effective,
		"stampseudonym": &q.Stampseudonym, "chainId": &q.Chain, "sectorId": &q.Sector, "batchIdentifier": &q.Batch,
	}[name]
}

// Marshal writes the request for the service at url.
func (q *Request) Marshal(url string) []byte {
	shape, body := shapes[q.Operation], ns.New(string(q.Operation)+"Request")
	addItems(body, shape.List, shape.Item, q.Items)
	for _, name := range shape.Fields {
		if value := *q.field(name); value != "" || name != effectiveDate {
			ns.AddText(body, name, value)
		}
	}
	from := wsa.New("From")
	wsa.AddText(from, "Address", anonymous+"?oin="+string(q.School))
	return soap.Marshal(body, block("Action", q.Operation.Action()), block("MessageID", q.MessageID), block("To", url), from)
}

// ParseRequest reads a request. Its error is a *[Fault], and then the request
// has as much of its header as could be read.
func ParseRequest(data []byte) (*Request, error) {
	envelope, err := soap.Parse(data, limits)
	if err != nil {
		h := SalvageHeader(data)
		return &Request{Header: h}, unreadable(data, shapes[h.Operation])
	}
	h, err := readHeader(envelope)
	if err != nil {
		return &Request{Header: SalvageHeader(data)}, err
	}
	q, shape := &Request{Header: h}, shapes[h.Operation]
	if !ns.Is(envelope.Body, string(h.Operation)+"Request") {
		return q, InvalidRequest.Faultf("the body does not match the Action; send %sRequest in the namespace %s", h.Operation, ns.URI)
	}
	var r xmlsec.Reader
	for _, name := range shape.Fields {
		// .NET leaves out a null, which deserves the same fault as an empty value.
		if *q.field(name) = r.Text(r.Optional(envelope.Body, ns, name)); r.Err() != nil {
			return q, InvalidRequest.Faultf("%s is doubled or holds elements; send it once, as text", name)
		}
	}
	if q.Items = readItems(&r, envelope.Body, shape.List, shape.Item); r.Err() != nil {
		return q, InvalidBatch.Faultf("each %s needs one index, a 32-bit integer, and one %s", shape.List, shape.Item)
	}
	return q, nil
}

// unreadable stands in for the parser's own error, which may quote an hpgn.
func unreadable(data []byte, s shape) *Fault {
	switch {
	case s.List != "" && (len(data) > MaxMessage || bytes.Count(data, []byte(s.List)) > 2*MaxBatch):
		return ErrBatchTooLarge
	case len(data) > MaxMessage:
		return InvalidRequest.Faultf("the request is over the limit of %d MiB", MaxMessage>>20)
	case bytes.Contains(data, []byte("<!DOCTYPE")):
		return InvalidRequest.Faultf("a DTD is not allowed; remove the DOCTYPE")
	}
	return InvalidRequest.Faultf("the request is not a well-formed SOAP envelope in UTF-8 with one element in its body, or it nests too deeply")
}

func addItems(parent *etree.Element, list, value string, items []Item) {
	for _, item := range items {
		el := ns.Add(parent, list)
		ns.AddText(el, "index", strconv.Itoa(int(item.Index)))
		ns.AddText(el, value, item.Value)
	}
}

func readItems(r *xmlsec.Reader, parent *etree.Element, list, value string) []Item {
	var items []Item
	for _, el := range ns.Children(parent, list) {
		index, err := strconv.ParseInt(r.Text(r.One(el, ns, "index")), 10, 32)
		if err != nil {
			r.Failf("an index is not an integer")
		}
		items = append(items, Item{int32(index), r.Text(r.Optional(el, ns, value))})
	}
	return items
}

// Format prints the operation, and keeps hashes and pseudonyms out.
func (q Request) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, q.LogValue().String()) }

// LogValue logs the operation, and keeps hashes and pseudonyms out.
func (q Request) LogValue() slog.Value {
	return slog.StringValue("[" + string(q.Operation) + " request]")
}
