package bsnk

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/sluier-eid/sluier/internal/api"
)

// A reason is one of BSNk's values of FaultReason.
type reason string

const (
	syntaxError            reason = "SyntaxError"
	invalidRequest         reason = "InvalidRequest"
	notEnoughInfo          reason = "NotEnoughInfo"
	notFound               reason = "NotFound"
	provisioningRefused    reason = "ProvisioningRefused"
	authorizationError     reason = "AuthorizationError"
	temporarilyUnavailable reason = "TemporarilyUnavailable"
)

var statuses = map[reason]int{
	syntaxError:            http.StatusBadRequest,
	invalidRequest:         http.StatusUnprocessableEntity,
	notEnoughInfo:          http.StatusUnprocessableEntity,
	notFound:               http.StatusNotFound,
	provisioningRefused:    http.StatusConflict,
	authorizationError:     http.StatusForbidden,
	temporarilyUnavailable: http.StatusServiceUnavailable,
}

// A fault is a problem of RFC 9457, with the reason added.
type fault struct {
	Status int    `json:"status"`
	Reason reason `json:"reason" enum:"SyntaxError,InvalidRequest,NotEnoughInfo,NotFound,ProvisioningRefused,AuthorizationError,TemporarilyUnavailable" doc:"Only TemporarilyUnavailable is worth a retry."`
	Detail string `json:"detail" doc:"The cause and what to do, in English."`
}

const problemJSON = "application/problem+json"

func (f *fault) Error() string             { return f.Detail }
func (f *fault) GetStatus() int            { return f.Status }
func (f *fault) ContentType(string) string { return problemJSON }

func refuse(why reason, format string, args ...any) *fault {
	return &fault{statuses[why], why, fmt.Sprintf(format, args...)}
}

// faultOf tells a caller about a refusal, and only the log about a failure.
func (s *Service) faultOf(err error) *fault {
	var f *fault
	switch {
	case errors.As(err, &f):
		return f
	case errors.Is(err, api.ErrInvalid):
		return refuse(syntaxError, "%v", err)
	case errors.Is(err, api.ErrNotAllowed):
		return refuse(authorizationError, "%v", err)
	}
	s.home.Log.Error("a call failed", "error", err)
	return refuse(temporarilyUnavailable, "the service cannot answer now: try again")
}

const maxComplaints = 10

// asSyntaxError rewrites what huma refuses, without the values that it quotes.
func asSyntaxError(_ huma.Context, _ string, body any) (any, error) {
	problem, ok := body.(*huma.ErrorModel)
	if !ok {
		return body, nil
	}
	complaints := []string{problem.Detail}
	for _, e := range problem.Errors[:min(len(problem.Errors), maxComplaints)] {
		complaints = append(complaints, fmt.Sprintf("%.100s: %.200s", e.Location, e.Message))
	}
	return &fault{problem.Status, syntaxError, strings.Join(complaints, "; ")}, nil
}
