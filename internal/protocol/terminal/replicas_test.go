package terminal_test

import (
	"context"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

// replicas is a server as it is deployed: every call finds its session in a
// store, and every message crosses as JSON. It keeps each call for replaying.
type replicas struct {
	terminal *terminal.Terminal
	session  terminal.Session
	reading  terminal.Reading
	read     bool
	calls    []func(*replicas) error
	before   []terminal.Session // the session as each call found it
}

func newReplicas(t *terminal.Terminal) *replicas {
	return &replicas{terminal: t, session: t.Begin(cvc.PIP).Session}
}

func serve[In, Out any](ctx context.Context, r *replicas, method func(*terminal.Login, context.Context, In) (Out, error), request In) (Out, error) {
	r.before = append(r.before, r.session)
	r.calls = append(r.calls, func(other *replicas) error {
		_, err := serve(ctx, other, method, request)
		return err
	})
	login := r.terminal.Resume(cardtest.Stored(r.session))
	response, err := method(login, ctx, cardtest.Stored(request))
	r.session = login.Session
	r.reading, r.read = login.Reading()
	if err != nil {
		return response, err
	}
	return cardtest.Stored(response), nil
}

func serveQuietly[In any](ctx context.Context, r *replicas, method func(*terminal.Login, context.Context, In) error, request In) error {
	_, err := serve(ctx, r, func(l *terminal.Login, ctx context.Context, in In) (struct{}, error) {
		return struct{}{}, method(l, ctx, in)
	}, request)
	return err
}

func (r *replicas) Start(ctx context.Context, in terminal.StartRequest) (terminal.StartResponse, error) {
	return serve(ctx, r, (*terminal.Login).Start, in)
}

func (r *replicas) Info(ctx context.Context, in terminal.InfoRequest) (terminal.InfoResponse, error) {
	return serve(ctx, r, (*terminal.Login).Info, in)
}

func (r *replicas) Signature(ctx context.Context, in terminal.SignatureRequest) (terminal.SignatureResponse, error) {
	return serve(ctx, r, (*terminal.Login).Signature, in)
}

func (r *replicas) SecureCommands(ctx context.Context, in terminal.SecureCommandsRequest) (terminal.Commands, error) {
	return serve(ctx, r, (*terminal.Login).SecureCommands, in)
}

func (r *replicas) PrepareEAC(ctx context.Context, in terminal.PrepareEACRequest) (terminal.PrepareEACResponse, error) {
	return serve(ctx, r, (*terminal.Login).PrepareEAC, in)
}

func (r *replicas) PreparePCA(ctx context.Context, in terminal.Responses) (terminal.Commands, error) {
	return serve(ctx, r, (*terminal.Login).PreparePCA, in)
}

func (r *replicas) Data(ctx context.Context, in terminal.Responses) error {
	return serveQuietly(ctx, r, (*terminal.Login).Data, in)
}

func (r *replicas) Abort(ctx context.Context, in terminal.AbortRequest) error {
	return serveQuietly(ctx, r, (*terminal.Login).Abort, in)
}
