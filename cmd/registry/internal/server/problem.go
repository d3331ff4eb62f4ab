package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/registry"
)

// statusClientLeft is the customary status, in a log, of a request whose client hung up.
const statusClientLeft = 499

// problem returns an error that is sent as it is, in the form of RFC 9457.
func problem(status int, format string, args ...any) *huma.ErrorModel {
	return &huma.ErrorModel{Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf(format, args...)}
}

func errNoRoute() error {
	return problem(http.StatusNotFound, "there is no such route; /openapi.json lists them, and a slash in an id is written %%2F")
}

func errBusy() error {
	return problem(http.StatusServiceUnavailable, "too many requests are waiting, and this one was not begun; send it again shortly")
}

const retryAdvice = "A write is stored whole or not at all, and decisions and outcomes are safe to send again"

func errInternal() *huma.ErrorModel {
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
func (c *call) explain(err error) *huma.ErrorModel {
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
func (c *call) problemOf(err error) *huma.ErrorModel {
	if p, is := errors.AsType[*huma.ErrorModel](err); is {
		return p
	}
	switch {
	case errors.Is(err, registry.ErrInvalid):
		return problem(http.StatusUnprocessableEntity, "%s", fault.Spell(err, fault.Field.JSON))
	case errors.Is(err, registry.ErrNotFound):
		return problem(http.StatusNotFound, "%s", fault.Spell(err, fault.Field.JSON))
	case errors.Is(err, registry.ErrConflict):
		return problem(http.StatusConflict, "%s", fault.Spell(err, fault.Field.JSON))
	case c.request.Context().Err() != nil:
		return problem(statusClientLeft, "the request was cancelled. "+retryAdvice)
	case errors.Is(err, store.ErrUnavailable): // even if it wraps a deadline of the store's own
	case errors.Is(err, context.DeadlineExceeded) || errors.Is(c.ctx.Err(), context.DeadlineExceeded):
		c.cause = "time limit"
		return problem(http.StatusServiceUnavailable, "the request ran out of time. "+retryAdvice)
	}
	cause, passing := store.Diagnose(err)
	c.cause = cause
	if passing {
		return problem(http.StatusServiceUnavailable, "the database is not available. "+retryAdvice)
	}
	return errInternal()
}

// detailParameters gives huma's own refusals, which concern query parameters, the
// form of all others: it would leave the detail at "validation failed".
func detailParameters(_ huma.Context, _ string, body any) (any, error) {
	p, isProblem := body.(*huma.ErrorModel)
	if !isProblem || len(p.Errors) == 0 {
		return body, nil
	}
	faults := make([]string, len(p.Errors))
	for i, e := range p.Errors {
		faults[i] = fmt.Sprintf("the parameter `%s`: %s", strings.TrimPrefix(e.Location, "query."), strings.TrimPrefix(e.Message, "invalid value: "))
	}
	return problem(p.Status, "%s", strings.Join(faults, "; ")), nil
}
