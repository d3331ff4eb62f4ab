// Package pages shows a registry in a browser, and writes self-contained reports
// from the same templates. It only reads. Nothing in it needs a script or another host.
package pages

import (
	"crypto/rand"
	"errors"
	"log/slog"
	"net/http"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

// Site is the pages of one registry. It expects to be mounted at the root.
type Site struct {
	registry *registry.Registry
	logger   *slog.Logger
	handler  http.Handler
	// linkKey is the secret in the sign-in link.
	linkKey  string
	sessions sessions
}

// New returns the pages of a registry. They log only failures, and never a
// request's query, which may hold an application's id or the sign-in secret.
// A nil logger logs nothing.
func New(r *registry.Registry, logger *slog.Logger) *Site {
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	s := &Site{registry: r, logger: logger, linkKey: rand.Text()}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/style.css", asset("text/css; charset=utf-8", styleSheet))
	mux.HandleFunc("GET /static/icon.svg", asset("image/svg+xml", icon))
	mux.HandleFunc("GET /favicon.ico", asset("image/svg+xml", icon))
	mux.HandleFunc("GET /sign-in", s.signInByLink)
	mux.HandleFunc("POST /sign-in", s.signInByToken)
	mux.HandleFunc("POST /sign-out", s.signOut)
	mux.Handle("GET /{$}", s.page(portfoliosPage))
	mux.Handle("GET /", s.page(func(*visit) (*page, error) { return nil, fault.NotFound("there is no page at this address") }))
	s.handler = http.NewCrossOriginProtection().Handler(mux)
	return s
}

const sitePolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// ServeHTTP answers one request.
func (s *Site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", sitePolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Frame-Options", "DENY")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	s.handler.ServeHTTP(w, r)
}

func asset(contentType, content string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Cache-Control", "max-age=300")
		_, _ = w.Write([]byte(content))
	}
}

// A visit is a request by someone who has signed in.
type visit struct {
	*http.Request
	site   *Site
	viewer viewer
}

// page serves what build returns, to those who have signed in.
func (s *Site) page(build func(*visit) (*page, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		who, err := s.viewerOf(r)
		if errors.Is(err, registry.ErrNotFound) {
			askToSignIn(w, r)
			return
		}
		var p *page
		if err == nil {
			p, err = build(&visit{Request: r, site: s, viewer: who})
		}
		if err != nil {
			p = s.errorPage(r, err)
		}
		p.Viewer = who.name
		s.send(w, r, p)
	}
}

// errorPage shows the visitor an error of the request's own. Any other goes to the log alone.
func (s *Site) errorPage(r *http.Request, err error) *page {
	switch {
	case errors.Is(err, registry.ErrNotFound):
		return &page{template: "error", status: http.StatusNotFound, Title: "Not found", Body: err.Error()}
	case fault.OfRequest(err):
		return &page{template: "error", status: http.StatusBadRequest, Title: "That cannot be shown", Body: err.Error()}
	case r.Context().Err() == nil:
		s.logger.Error("a page failed", "route", r.Pattern, "error", err)
	}
	return &page{template: "error", status: http.StatusInternalServerError, Title: "Something went wrong",
		Body: "the registry could not be read, and the server's log says why"}
}

func portfoliosPage(v *visit) (*page, error) {
	names := []string{v.viewer.portfolio}
	if v.viewer.portfolio == "" {
		var err error
		if names, err = v.site.registry.Portfolios(v.Context()); err != nil && !errors.Is(err, registry.ErrNotFound) {
			return nil, err
		}
	}
	return &page{template: "portfolios", Title: "Portfolios", Body: names}, nil
}
