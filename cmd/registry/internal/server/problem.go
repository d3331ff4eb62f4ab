package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// statusClientLeft is the customary status, in a log, of a request whose client hung up.
const statusClientLeft = 499

// errorModel is the body of every error: a problem document, as in RFC 9457, with a code.
type errorModel struct {
	huma.ErrorModel
	Code fault.Code `json:"code" doc:"What went wrong, for a program to act on. A code keeps its meaning in every release, and later ones may add codes."`
}

// The codes of the errors that arise in the server, and not in the registry.
const (
	codeMalformed       fault.Code = "malformed"
	codeUnauthenticated fault.Code = "unauthenticated"
	codeNoRoute         fault.Code = "no_route"
	codeWrongMethod     fault.Code = "wrong_method"
	codeSlowRequest     fault.Code = "slow_request"
	codeCancelled       fault.Code = "cancelled"
	codeBusy            fault.Code = "busy"
	codeTimedOut        fault.Code = "timed_out"
	codeUnavailable     fault.Code = "unavailable"
	codeInternal        fault.Code = "internal"
)

// usualCodes gives the code of an error that has no finer one.
var usualCodes = map[int]fault.Code{
	http.StatusBadRequest:            codeMalformed,
	http.StatusUnauthorized:          codeUnauthenticated,
	http.StatusForbidden:             fault.CodeNotPermitted,
	http.StatusNotFound:              fault.CodeNotFound,
	http.StatusMethodNotAllowed:      codeWrongMethod,
	http.StatusRequestTimeout:        codeSlowRequest,
	http.StatusConflict:              fault.CodeConflict,
	http.StatusRequestEntityTooLarge: fault.CodeTooLarge,
	http.StatusUnsupportedMediaType:  codeMalformed,
	http.StatusUnprocessableEntity:   fault.CodeInvalid,
	statusClientLeft:                 codeCancelled,
	http.StatusServiceUnavailable:    codeUnavailable,
}

// Huma takes the form of its own refusals, and the schema of every error, from this function.
func init() {
	huma.NewError = func(status int, message string, causes ...error) huma.StatusError {
		if len(causes) > 0 {
			message = describeParameters(causes)
		}
		return problem(status, "%s", message)
	}
}

// problem returns an error that is sent as it is, with its status's usual code.
func problem(status int, format string, args ...any) *errorModel {
	document := huma.ErrorModel{Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf(format, args...)}
	return &errorModel{ErrorModel: document, Code: cmp.Or(usualCodes[status], codeInternal)}
}

// withCode gives the problem a finer code.
func (p *errorModel) withCode(code fault.Code) *errorModel {
	p.Code = code
	return p
}

func errNoRoute() error {
	return problem(http.StatusNotFound, "there is no such route; /openapi.json lists them, and a slash in an id is written %%2F").withCode(codeNoRoute)
}

func errBusy() error {
	return problem(http.StatusServiceUnavailable, "too many requests are waiting, and this one was not begun; send it again shortly").withCode(codeBusy)
}

const retryAdvice = "A write is stored whole or not at all, and decisions and outcomes are safe to send again"

func errInternal() *errorModel {
	return problem(http.StatusInternalServerError, "the server failed; the same operation on the command line shows why. "+retryAdvice)
}

// refuse answers a request that reaches no handler.
func (c *call) refuse(err error) {
	p := c.explain(err)
	c.Header().Set("Content-Type", "application/problem+json")
	c.WriteHeader(p.Status)
	_ = json.NewEncoder(c).Encode(p) // it fails only if the client has left
}

// explain turns any error into a problem, and sets the headers that go with it.
func (c *call) explain(err error) *errorModel {
	p := c.problemOf(err)
	switch p.Status {
	case http.StatusUnauthorized:
		c.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusServiceUnavailable:
		c.Header().Set("Retry-After", "1")
	}
	return p
}

// problemOf tells the client an error's text only if the request was at fault. The text
// of any other error is neither sent nor logged, as it may quote SQL, rows or an address.
func (c *call) problemOf(err error) *errorModel {
	if p, is := errors.AsType[*errorModel](err); is {
		return p
	}
	switch {
	case fault.OfRequest(err):
		return problem(statusOf(err), "%s", fault.Spell(err, fault.Field.JSON)).withCode(fault.CodeOf(err))
	case c.request.Context().Err() != nil:
		return problem(statusClientLeft, "the request was cancelled. "+retryAdvice)
	case errors.Is(err, store.ErrUnavailable): // even if it wraps a deadline of the store's own
	case errors.Is(err, context.DeadlineExceeded) || errors.Is(c.ctx.Err(), context.DeadlineExceeded):
		c.cause = "time limit"
		return problem(http.StatusServiceUnavailable, "the request ran out of time. "+retryAdvice).withCode(codeTimedOut)
	}
	cause, passing := store.Diagnose(err)
	c.cause = cause
	if passing {
		return problem(http.StatusServiceUnavailable, "the database is not available. "+retryAdvice)
	}
	return errInternal()
}

// statusOf returns the status of a request that was at fault.
func statusOf(err error) int {
	switch {
	case fault.CodeOf(err) == fault.CodeNotPermitted:
		return http.StatusForbidden
	case errors.Is(err, fault.ErrInvalid):
		return http.StatusUnprocessableEntity
	case errors.Is(err, fault.ErrNotFound):
		return http.StatusNotFound
	}
	return http.StatusConflict
}

// describeParameters words huma's own refusals, which concern query parameters, like all
// others: it would leave the detail at "validation failed".
func describeParameters(causes []error) string {
	faults := make([]string, len(causes))
	for i, cause := range causes {
		detail, isDetail := errors.AsType[*huma.ErrorDetail](cause)
		if !isDetail {
			faults[i] = "the request could not be read"
			continue
		}
		name := strings.TrimPrefix(detail.Location, "query.")
		faults[i] = fmt.Sprintf("the parameter `%s`: %s", name, strings.TrimPrefix(detail.Message, "invalid value: "))
	}
	return strings.Join(faults, "; ")
}
