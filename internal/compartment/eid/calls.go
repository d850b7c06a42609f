package eid

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

const callDeadline = 30 * time.Second

// clientRoutes serves the calls of the eID client.
func (s *Server) clientRoutes(mux *http.ServeMux) {
	type login = *terminal.Login
	for call, handler := range map[terminal.Call]http.HandlerFunc{
		terminal.CallOffer:          s.offer,
		terminal.CallStart:          serve(s, login.Start),
		terminal.CallInfo:           serve(s, login.Info),
		terminal.CallSignature:      serve(s, login.Signature),
		terminal.CallSecureCommands: serve(s, login.SecureCommands),
		terminal.CallPrepareEAC:     serve(s, login.PrepareEAC),
		terminal.CallPreparePCA:     serve(s, login.PreparePCA),
		terminal.CallData:           serve(s, silent(login.Data)),
		terminal.CallAbort:          serve(s, silent(login.Abort)),
	} {
		mux.Handle("POST "+terminal.LinkPath+"{link}/"+string(call), handler)
	}
}

func (s *Server) offer(w http.ResponseWriter, r *http.Request) {
	found, err := s.openReading(r.Context(), token.Token(r.PathValue("link")))
	answer(s, w, terminal.Offer{Purpose: found.purpose, Privacy: s.config.URL + privacyPath}, err)
}

type method[Q, A any] = func(*terminal.Login, context.Context, Q) (A, error)

func silent[Q any](run func(*terminal.Login, context.Context, Q) error) method[Q, struct{}] {
	return func(l *terminal.Login, ctx context.Context, question Q) (struct{}, error) {
		return struct{}{}, run(l, ctx, question)
	}
}

func serve[Q, A any](s *Server, run method[Q, A]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// Hanging up must not cut a call off from its audit record.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), callDeadline)
		defer cancel()
		var question Q
		var result A
		unreadable := json.NewDecoder(http.MaxBytesReader(w, r.Body, terminal.MaxMessage)).Decode(&question)

		earlier := token.Token(r.Header.Get(terminal.AttemptHeader))
		if _, starts := any(question).(terminal.StartRequest); starts {
			earlier = ""
		}
		a, err := s.enter(ctx, token.Token(r.PathValue("link")), earlier, api.VisitorOf(r))
		if err != nil {
			answer(s, w, result, err)
			return
		}
		var refusal error
		if unreadable != nil {
			refusal = errors.Join(pca.Refuse(pca.BadMessage, "the call is not the JSON expected, or is over %d bytes", terminal.MaxMessage),
				a.login.Abort(ctx, terminal.AbortRequest{Reason: pca.BadMessage}))
		} else {
			result, refusal = run(a.login, ctx, question)
		}
		switch receipt, err := s.leave(ctx, a); {
		case err != nil:
			answer(s, w, result, err)
		case receipt != "":
			answer(s, w, terminal.Receipt{URL: s.config.URL + finishPath + "?receipt=" + string(receipt)}, nil)
		default:
			w.Header().Set(terminal.AttemptHeader, string(a.token))
			answer(s, w, result, refusal)
		}
	}
}

func answer[A any](s *Server, w http.ResponseWriter, result A, err error) {
	w.Header().Set("Content-Type", "application/json")
	// Writing fails only if the client has left.
	if err == nil {
		_ = json.NewEncoder(w).Encode(result)
		return
	}
	refusal, ok := errors.AsType[*pca.Refusal](err)
	status := http.StatusUnprocessableEntity
	if !ok {
		s.home.Log.Error("a card reading failed", "error", err)
		refusal, status = &pca.Refusal{Reason: pca.ServerFault}, http.StatusServiceUnavailable
	}
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(refusal)
}
