// Package foureyes holds a change back until a second person has approved it.
//
// A desk calls [Define] once for each kind of change, and [Queue.Propose] for
// each change. From then on the records that it touches are frozen. Its author
// may edit or withdraw it; anyone else with the kind's right may approve or
// reject the revision that they saw. Approval checks the rights of both again,
// and carries the change out at most once. What a change reveals or issues is
// never stored: its author has it made, once, with [Queue.Collect].
package foureyes

import (
	"context"
	"encoding/json"
	"net/url"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
)

// A Kind names a kind of change, in the store and in the pages' texts.
type Kind string

// A Proposal is what a change would do. It marshals as JSON and holds no BSN.
type Proposal interface {
	Kind() Kind
	// Records names what it freezes, as the audit log does; the main one first.
	Records() []string
	// Facts is all that the approver needs to know.
	Facts() []Fact
}

// An Editable proposal came from a form, which its author can open again.
type Editable interface {
	Form() (path string, values url.Values)
}

// A Fact is a label with values. The label and the terms are keys of texts.
type Fact struct {
	Label  string
	Values []string
	Terms  []string
}

// Says returns a fact whose values are shown as they are.
func Says[S ~string](label string, values ...S) Fact {
	return Fact{Label: label, Values: prefixed("", values)}
}

// Names returns a fact whose values are the texts under prefix.
func Names[S ~string](label, prefix string, terms ...S) Fact {
	return Fact{Label: label, Terms: prefixed(prefix+".", terms)}
}

// Whether returns a fact that is yes or no.
func Whether(label string, so bool) Fact {
	return Names(label, "answer", map[bool]string{true: "yes", false: "no"}[so])
}

func prefixed[S ~string](prefix string, values []S) (all []string) {
	for _, value := range values {
		if value != "" {
			all = append(all, prefix+string(value))
		}
	}
	return all
}

// An Approval is the word of two people.
type Approval struct {
	Change   ID
	Author   api.AuditUser // with an origin only when they collect
	Approver string
	Reason   string
}

// A Delivery is what the author collects: a value to read, or files to save.
type Delivery struct {
	Label string
	Value api.Secret
	Files map[string]api.Secret
}

// Rules define a kind of change. Only Right is needed.
type Rules[P Proposal] struct {
	Right access.Right
	// Check runs when the change is proposed, and again before it is approved.
	Check    func(context.Context, P) error
	CarryOut func(context.Context, Approval, P) error
	Deliver  func(context.Context, Approval, P) (Delivery, error)
}

// rules are [Rules] for a proposal of any type.
type rules struct {
	right    access.Right
	delivers bool
	decode   func([]byte) (Proposal, error)
	check    func(context.Context, Proposal) error
	carryOut func(context.Context, Approval, Proposal) error
	deliver  func(context.Context, Approval, Proposal) (Delivery, error)
}

// Define adds a kind of change. Call it before the queue is used.
func Define[P Proposal](q *Queue, r Rules[P]) {
	var zero P
	q.kinds[zero.Kind()] = rules{
		right: r.Right, delivers: r.Deliver != nil,
		decode: func(data []byte) (Proposal, error) {
			var p P
			err := json.Unmarshal(data, &p)
			return p, err
		},
		check: func(ctx context.Context, p Proposal) error {
			if r.Check == nil {
				return nil
			}
			return r.Check(ctx, p.(P))
		},
		carryOut: func(ctx context.Context, a Approval, p Proposal) error {
			if r.CarryOut == nil {
				return nil
			}
			return r.CarryOut(ctx, a, p.(P))
		},
		deliver: func(ctx context.Context, a Approval, p Proposal) (Delivery, error) { return r.Deliver(ctx, a, p.(P)) },
	}
}
