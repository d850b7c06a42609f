package eck

import (
	"errors"
	"fmt"
	"strconv"
	"time"
)

// A Response answers a [Request], whose operation decides which fields count.
type Response struct {
	Value             string // a stampseudonym, an ECK iD or a batch's identifier
	Succeeded, Failed []Item // the value of a failed item is its error message
	Concepts          []Concept
	Status            Status
}

// A Concept is a chain or a sector.
type Concept struct {
	ID, Name, Description string
	LastEdited            time.Time
}

// Status is the answer to a ping.
type Status struct {
	Available bool
	Version   string
	Time      time.Time
}

// Marshal writes the answer to a request.
func (a *Response) Marshal(request Header) []byte {
	shape := shapes[request.Operation]
	body := ns.New(shape.Answer)
	if shape.Value != "" {
		ns.AddText(body, shape.Value, a.Value)
	}
	if request.Operation == Ping {
		ns.AddText(body, "available", strconv.FormatBool(a.Status.Available))
		ns.AddText(body, "applicationVersion", a.Status.Version)
		ns.AddText(body, "systemTime", FormatTime(a.Status.Time))
	}
	addItems(body, "success", "value", a.Succeeded)
	addItems(body, "failed", "errorMessage", a.Failed)
	for _, c := range a.Concepts {
		el := ns.Add(body, shape.Concept)
		ns.AddText(el, "id", c.ID)
		ns.AddText(el, "name", c.Name)
		ns.AddText(el, "description", c.Description)
		ns.AddText(el, "lastEdited", FormatTime(c.LastEdited))
	}
	// The default action pattern of WS-Addressing 1.0 Metadata, 4.4.4.
	return request.reply(ns.URI+"/EckIDPort/"+string(request.Operation)+"Response", body)
}

// ParseResponse reads the answer to a request. A refusal is a *[Fault].
func ParseResponse(data []byte, request Header) (*Response, error) {
	blocks, body, fault := readEnvelope(data)
	if fault != nil {
		return nil, errors.New("the answer cannot be read: " + fault.Reason)
	}
	if body.is(soapURI, "Fault") {
		return nil, readFault(body)
	}
	var r reader
	shape := shapes[request.Operation]
	if relates := r.optional(blocks, wsa.URI, "RelatesTo"); !body.is(ns.URI, shape.Answer) || relates != nil && r.text(relates) != request.MessageID {
		return nil, errors.New("the answer belongs to another request")
	}
	text := func(parent *node, name string) string { return r.text(r.one(parent, ns.URI, name)) }
	moment := func(parent *node, name string) time.Time {
		t, err := ParseTime(text(parent, name), time.UTC)
		r.failed = r.failed || err != nil
		return t
	}
	a := &Response{Succeeded: r.items(body, "success", "value"), Failed: r.items(body, "failed", "errorMessage")}
	if shape.Value != "" {
		a.Value = text(body, shape.Value)
		r.failed = r.failed || a.Value == ""
	}
	if request.Operation == Ping {
		available := text(body, "available")
		a.Status = Status{available == "true" || available == "1", text(body, "applicationVersion"), moment(body, "systemTime")}
	}
	for _, el := range body.all(ns.URI, shape.Concept) {
		a.Concepts = append(a.Concepts, Concept{text(el, "id"), text(el, "name"), text(el, "description"), moment(el, "lastEdited")})
	}
	if r.failed {
		return nil, fmt.Errorf("the %s does not follow the schema", shape.Answer)
	}
	return a, nil
}

// FormatTime writes an xs:dateTime.
func FormatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// ParseTime reads an xs:dateTime. One without a zone is in local.
func ParseTime(s string, local *time.Location) (time.Time, error) {
	if t, err := time.Parse(time.RFC3339, s); err == nil {
		return t, nil
	}
	return time.ParseInLocation("2006-01-02T15:04:05", s, local)
}
