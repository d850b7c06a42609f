package wire

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
)

// none stands in for the message or the result that a method lacks.
type none = struct{}

// An endpoint is a method without its types, as the server finds it by name.
type endpoint struct {
	host   Compartment
	name   string
	decode func(body []byte) (message any, err error)
	run    func(ctx context.Context, s *Services, message any) (result any, err error)
}

var endpoints = map[string]*endpoint{}

// A method is one of the methods of [Services].
type method[In, Out any] struct {
	untyped *endpoint
	run     func(context.Context, *Services, In) (Out, error)
}

func define[In, Out any](host Compartment, name string, run func(context.Context, *Services, In) (Out, error)) method[In, Out] {
	endpoints[name] = &endpoint{
		host: host, name: name,
		decode: func(body []byte) (any, error) {
			var in In
			decoder := json.NewDecoder(bytes.NewReader(body))
			// A field that a newer caller counts on must not be dropped in silence.
			decoder.DisallowUnknownFields()
			err := decoder.Decode(&in)
			return in, err
		},
		run: func(ctx context.Context, s *Services, message any) (any, error) { return run(ctx, s, message.(In)) },
	}
	return method[In, Out]{endpoints[name], run}
}

// call goes straight to a compartment in this process, and over the network to any other.
func (m method[In, Out]) call(ctx context.Context, from *member, in In) (out Out, err error) {
	host := from.node.members[m.untyped.host]
	if host == nil {
		err = from.send(ctx, m.untyped, in, &out)
		return out, err
	}
	if !grants[from.name].cover(m.untyped, in) {
		return out, host.forbid(ctx, from.name, m.untyped.name, whyNot(from.name, m.untyped))
	}
	services := host.services.Load()
	if services == nil {
		return out, unavailable(host.name, errNotOpen)
	}
	return m.run(ctx, services, in)
}

// tell is call for a method without a result.
func (m method[In, Out]) tell(ctx context.Context, from *member, in In) error {
	_, err := m.call(ctx, from, in)
	return err
}

// An entry of a table is a method, with every message or only with some.
type entry interface {
	endpoint() *endpoint
	takes(message any) bool
}

func (m method[In, Out]) endpoint() *endpoint { return m.untyped }
func (method[In, Out]) takes(any) bool        { return true }

// only narrows an entry to the messages that fit.
func (m method[In, Out]) only(fits func(In) bool) entry {
	return narrowed{m.untyped, func(message any) bool { return fits(message.(In)) }}
}

type narrowed struct {
	untyped *endpoint
	fits    func(any) bool
}

func (n narrowed) endpoint() *endpoint    { return n.untyped }
func (n narrowed) takes(message any) bool { return n.fits(message) }

type entries []entry

func (list entries) name(e *endpoint) bool {
	return slices.ContainsFunc(list, func(g entry) bool { return g.endpoint() == e })
}

func (list entries) cover(e *endpoint, message any) bool {
	return slices.ContainsFunc(list, func(g entry) bool { return g.endpoint() == e && g.takes(message) })
}
