package eck

import (
	"fmt"
	"io"
	"log/slog"
	"strconv"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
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
	blocks, body, fault := readEnvelope(data)
	if fault != nil {
		h := SalvageHeader(data)
		if fault == errTooLarge && shapes[h.Operation].List != "" {
			fault = ErrBatchTooLarge
		}
		return &Request{Header: h}, fault
	}
	h, err := readHeader(blocks)
	q, shape := &Request{Header: h}, shapes[h.Operation]
	if err != nil {
		return q, err
	}
	if !body.is(ns.URI, string(h.Operation)+"Request") {
		return q, InvalidRequest.Faultf("the body does not match the Action; send %sRequest in the namespace %s", h.Operation, ns.URI)
	}
	var r reader
	for _, name := range shape.Fields {
		// .NET leaves out a null, which deserves the same fault as an empty value.
		if *q.field(name) = r.text(r.optional(body, ns.URI, name)); r.failed {
			return q, InvalidRequest.Faultf("%s is doubled or holds elements; send it once, as text", name)
		}
	}
	if q.Items = r.items(body, shape.List, shape.Item); r.failed {
		return q, InvalidBatch.Faultf("each %s needs one index, a 32-bit integer, and one %s", shape.List, shape.Item)
	}
	return q, nil
}

func addItems(parent *etree.Element, list, value string, items []Item) {
	for _, item := range items {
		el := ns.Add(parent, list)
		ns.AddText(el, "index", strconv.Itoa(int(item.Index)))
		ns.AddText(el, value, item.Value)
	}
}

func (r *reader) items(parent *node, list, value string) []Item {
	var items []Item
	for _, el := range parent.all(ns.URI, list) {
		index, err := strconv.ParseInt(r.text(r.one(el, ns.URI, "index")), 10, 32)
		r.failed = r.failed || err != nil
		items = append(items, Item{int32(index), r.text(r.optional(el, ns.URI, value))})
	}
	return items
}

// Format prints the operation, and keeps hashes and pseudonyms out.
func (q Request) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, q.LogValue().String()) }

// LogValue logs the operation, and keeps hashes and pseudonyms out.
func (q Request) LogValue() slog.Value {
	return slog.StringValue("[" + string(q.Operation) + " request]")
}
