// Package server is the registry's JSON API over HTTP. It holds no rules about
// lending: a handler reads a request, calls one method of package registry, and
// returns the result. What it adds is who may ask, and how much at once.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"path"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"golang.org/x/sync/singleflight"

	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/registry"
)

// Limits bounds what clients can ask for. A zero field means its default.
type Limits struct {
	BodyBytes int
	// FileBytes is the most in a file that is sent as a body, packed or unpacked.
	FileBytes int
	// Batch is the most applications or reports in one request.
	Batch int
	// Queue is the most requests in progress, waiting ones included.
	Queue int
	// Time is for a request to arrive and be answered. SlowTime is for
	// answering one that may read a whole portfolio, such as a fit.
	Time, SlowTime time.Duration
}

// DefaultLimits returns the limits that zero fields stand for.
func DefaultLimits() Limits {
	return Limits{BodyBytes: 8 << 20, FileBytes: 1 << 30, Batch: 10_000, Queue: 1024, Time: 30 * time.Second, SlowTime: 10 * time.Minute}
}

func (l Limits) orDefaults() Limits {
	usual := DefaultLimits()
	return Limits{
		BodyBytes: cmp.Or(l.BodyBytes, usual.BodyBytes),
		FileBytes: cmp.Or(l.FileBytes, usual.FileBytes),
		Batch:     cmp.Or(l.Batch, usual.Batch),
		Queue:     cmp.Or(l.Queue, usual.Queue),
		Time:      cmp.Or(l.Time, usual.Time),
		SlowTime:  cmp.Or(l.SlowTime, usual.SlowTime),
	}
}

// Options configures a server.
type Options struct {
	Limits Limits
	// Logger never receives a path, a body, a token or an error's text.
	Logger *slog.Logger
	// Pages answers every path outside the API, and checks its own visitors.
	Pages http.Handler
	// Certificate, if set, makes [Server.Serve] speak TLS.
	Certificate *tls.Certificate
}

const (
	// slowAtOnce keeps fits and the like from taking all the processors and memory.
	slowAtOnce = 2
	// slowQueue keeps slow requests that wait their turn from filling the whole queue.
	slowQueue = 32
)

// Server serves one registry.
type Server struct {
	options    Options
	registry   *registry.Registry
	mux        *http.ServeMux
	api        huma.API
	tokens     *authenticator
	metrics    *metrics
	monitoring *monitorCache
	readiness  singleflight.Group

	queue, slowQueue, slowRunning semaphore
}

// New returns a server, which does not close the registry.
func New(r *registry.Registry, options Options) *Server {
	options.Limits = options.Limits.orDefaults()
	s := &Server{options: options, registry: r, mux: http.NewServeMux(),
		queue: make(semaphore, options.Limits.Queue), slowQueue: make(semaphore, slowQueue), slowRunning: make(semaphore, slowAtOnce)}
	s.tokens = newAuthenticator(func(ctx context.Context, secret string) (registry.Token, error) {
		return r.Authenticate(store.Urgent(ctx), secret)
	})
	s.metrics = newMetrics(func() int { return len(s.queue) })
	s.monitoring = &monitorCache{registry: r, logger: options.Logger, timeout: options.Limits.SlowTime}
	s.api = humago.New(s.mux, apiConfig())
	s.mux.HandleFunc("/", s.noRoute)
	s.decisionRoutes()
	s.correctionRoutes()
	s.mendRoutes()
	s.modelRoutes()
	s.runRoutes()
	s.rolloutRoutes()
	s.governanceRoutes()
	s.auditRoutes()
	s.personRoutes()
	s.fileRoutes()
	s.serviceRoutes()
	completeSchemas(s.api.OpenAPI().Components.Schemas)
	return s
}

// Serve answers requests until ctx ends. It then takes no more, gives those in
// progress the usual time limit to finish, and returns once none is running.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	limits, logger := s.options.Limits, s.options.Logger
	requests, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	server := &http.Server{
		Handler:           s,
		BaseContext:       func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: min(limits.Time, 10*time.Second),
		ReadTimeout:       limits.Time,
		WriteTimeout:      max(limits.Time, limits.SlowTime) + limits.Time,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() {
		if s.options.Certificate == nil {
			failed <- server.Serve(listener)
			return
		}
		server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{*s.options.Certificate}, MinVersion: tls.VersionTLS12}
		failed <- server.ServeTLS(listener, "", "")
	}()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	logger.Info("stopping", "in_progress", len(s.queue))
	grace, cancel := context.WithTimeout(requests, limits.Time)
	defer cancel()
	if server.Shutdown(grace) != nil {
		logger.Warn("cancelling the requests that are still running", "in_progress", len(s.queue))
		abandon()
		err = errors.Join(err, server.Close())
	}
	for len(s.queue) > 0 { // Close does not wait for handlers
		time.Sleep(time.Millisecond)
	}
	s.monitoring.stop()
	s.tokens.running.Wait()
	return err
}

// ServeHTTP answers one request, and then logs and counts it.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &call{response: response{ResponseWriter: w}, server: s, request: r, route: "unknown"}
	defer s.finish(c, time.Now())
	switch escaped := r.URL.EscapedPath(); {
	case s.options.Pages != nil && !inAPI(escaped):
		s.servePage(c)
	case escaped != path.Clean(escaped): // the mux would redirect, perhaps to another id
		c.refuse(errNoRoute())
	default:
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		s.mux.ServeHTTP(c, r)
	}
}

func inAPI(path string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return slices.Contains([]string{"v1", "healthz", "readyz", "metrics"}, first) || strings.HasPrefix(first, "openapi")
}

func (s *Server) servePage(c *call) {
	c.route = "pages"
	if !s.queue.tryTake() {
		c.refuse(errBusy())
		return
	}
	defer s.queue.release()
	ctx, cancel := context.WithTimeout(c.request.Context(), s.options.Limits.SlowTime)
	defer cancel()
	s.options.Pages.ServeHTTP(c, c.request.WithContext(ctx))
}

// noRoute answers 405 for a wrong method and 404 for a wrong path. The mux would do
// the same, but in plain text, and every error of the API is a problem document.
func (s *Server) noRoute(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if _, pattern := s.mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	c := w.(*call)
	if len(allowed) == 0 {
		c.refuse(errNoRoute())
		return
	}
	c.Header().Set("Allow", strings.Join(allowed, ", "))
	c.refuse(problem(http.StatusMethodNotAllowed, "this path takes %s", strings.Join(allowed, " or ")))
}

// finish logs and counts a request. It also recovers from a panic, so it must be deferred.
func (s *Server) finish(c *call, start time.Time) {
	if cause := recover(); cause != nil {
		// A panic's value may quote the request; a stack holds only addresses.
		s.options.Logger.Error("panic", "route", c.route, "type", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
		if c.status == 0 {
			c.refuse(errInternal())
		}
	}
	status, elapsed := cmp.Or(c.status, http.StatusOK), time.Since(start)
	s.metrics.observe(c.route, status, elapsed)
	level := slog.LevelInfo
	switch {
	case status >= http.StatusInternalServerError:
		level = slog.LevelError
	case c.open:
		level = slog.LevelDebug
	}
	attributes := append(make([]slog.Attr, 0, 5), slog.String("route", c.route), slog.Int("status", status),
		slog.Int64("microseconds", elapsed.Microseconds()))
	if c.token.Name != "" {
		attributes = append(attributes, slog.String("actor", c.token.Name))
	}
	if c.cause != "" {
		attributes = append(attributes, slog.String("cause", c.cause))
	}
	s.options.Logger.LogAttrs(c.request.Context(), level, "request", attributes...)
}
