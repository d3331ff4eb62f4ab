package server

import (
	"context"
	"net/http"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/scorebook/scorebook/registry"
)

// The starts of most paths.
const (
	inPortfolio = "/v1/portfolios/{portfolio}"
	ofModel     = inPortfolio + "/models/{model}"
	ofRollout   = inPortfolio + "/rollouts/{name}"
)

// route describes one operation.
type route struct {
	id, tag string
	// pattern is a method and a path, as [http.ServeMux] writes them.
	pattern        string
	summary, about string
	// role is the one that may call it. Empty means every role that may read.
	role registry.Role
	// forOriginators lets the role originator call it too.
	forOriginators bool
	// forUnderwriters lets the role underwriter call it too.
	forUnderwriters bool
	// An open route needs no token, and is answered even when the queue is full.
	open bool
	// A slow route may read a whole portfolio.
	slow bool
	// freeQuery leaves the handler to refuse query parameters that it does not know.
	freeQuery bool
	// creates makes its success 201.
	creates bool
	// mayWait makes its success 202 where the change waits for a second person.
	mayWait bool
	// takes and gives list the media types of a body that is a file.
	takes, gives []string
}

// call is one request on its way through the server.
type call struct {
	response
	server  *Server
	request *http.Request

	// These are set once the request is admitted.
	ctx       context.Context
	token     registry.Token
	portfolio *registry.Portfolio

	// These are for the log and the metrics.
	route, cause string
	open         bool
}

// response remembers the status that it sends, for the log.
type response struct {
	http.ResponseWriter
	status int
}

func (r *response) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

// Unwrap serves [http.ResponseController].
func (r *response) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (c *call) path(name string) string    { return c.request.PathValue(name) }
func (c *call) model() string              { return c.path("model") }
func (c *call) rollout() *registry.Rollout { return c.portfolio.Rollout(c.path("name")) }

// by leaves the time zero unless the request gives one, so that decisions that
// arrive together can share an event.
func (c *call) by(o Occasion) registry.By {
	return registry.By{Actor: c.token.Name, Reason: o.Reason, At: o.At.time, Role: c.token.Role}
}

// Occasion is the part of a write's request that goes to the audit trail. It is
// exported because huma passes over embedded types that are not.
type Occasion struct {
	Reason string `json:"reason,omitempty" query:"reason" doc:"Why, for the audit trail."`
	At     date   `json:"at,omitzero" query:"at" doc:"The business date or time at which it takes effect. The default is now."`
}

// none stands for no query parameters.
type none struct{}

type callKey struct{}

// handle adds a route whose query parameters are the fields of Query.
func handle[Query, Answer any](s *Server, r route, answer func(*call, *Query) (Answer, error)) *huma.Operation {
	type output struct {
		Status int
		Body   Answer
	}
	op := r.operation()
	op.Middlewares = huma.Middlewares{func(hc huma.Context, next func(huma.Context)) {
		_, w := humago.Unwrap(hc)
		c := w.(*call)
		c.route, c.open = r.pattern, r.open
		handler := func() { next(huma.WithContext(hc, context.WithValue(c.ctx, callKey{}, c))) }
		if err := s.admit(c, &r, handler); err != nil {
			c.refuse(err)
		}
	}}
	huma.Register(s.api, op, func(ctx context.Context, query *Query) (*output, error) {
		c := ctx.Value(callKey{}).(*call)
		body, err := answer(c, query)
		if err != nil {
			return nil, c.explain(err)
		}
		if r.mayWait && isWaiting(body) {
			return &output{http.StatusAccepted, body}, nil
		}
		return &output{op.DefaultStatus, body}, nil
	})
	item := s.api.OpenAPI().Paths[op.Path]
	documented := map[string]*huma.Operation{http.MethodGet: item.Get, http.MethodPost: item.Post, http.MethodPut: item.Put,
		http.MethodPatch: item.Patch, http.MethodDelete: item.Delete}[op.Method]
	r.documentStatuses(documented)
	if len(r.takes) > 0 {
		documented.RequestBody = &huma.RequestBody{Required: true, Content: fileContent(r.takes)}
	}
	if len(r.gives) > 0 {
		documented.Responses["200"].Content = fileContent(r.gives)
	}
	return documented
}

// handleJSON adds a route whose request is a JSON Body. Huma only documents the
// body: it would parse it twice, round long numbers, and echo it in errors.
func handleJSON[Body, Answer any](s *Server, r route, answer func(*call, *Body) (Answer, error)) {
	op := handle(s, r, func(c *call, _ *none) (nothing Answer, err error) {
		body := new(Body)
		if err := c.decode(body); err != nil {
			return nothing, err
		}
		return answer(c, body)
	})
	schemas := s.api.OpenAPI().Components.Schemas
	schema := schemas.Schema(reflect.TypeFor[Body](), true, "")
	op.RequestBody = &huma.RequestBody{Required: len(schemas.SchemaFromRef(schema.Ref).Required) > 0,
		Content: map[string]*huma.MediaType{"application/json": {Schema: schema}}}
}

// admit runs work once the request has a place in the queue and the right token.
func (s *Server) admit(c *call, r *route, work func()) error {
	limit := s.options.Limits.Time
	if r.slow {
		limit = s.options.Limits.SlowTime
	}
	ctx, cancel := context.WithTimeout(c.request.Context(), limit)
	defer cancel()
	c.ctx = ctx
	if r.open {
		work()
		return nil
	}
	if !s.queue.tryTake() {
		return errBusy()
	}
	defer s.queue.release()
	if err := c.authorize(r); err != nil {
		return err
	}
	if r.slow {
		if !s.slowQueue.tryTake() {
			return errBusy()
		}
		defer s.slowQueue.release()
		if err := s.slowRunning.take(ctx); err != nil {
			return err
		}
		defer s.slowRunning.release()
	}
	c.portfolio = s.registry.Portfolio(c.path("portfolio"))
	work()
	return nil
}
