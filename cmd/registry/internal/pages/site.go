// Package pages shows a registry in a browser, and writes self-contained reports
// from the same templates. An approver can sign off in it, and everyone else only reads.
// Nothing in it needs a script or another host.
package pages

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"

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
	sessions localSessions
	// scans is a semaphore for the pages that read every application.
	scans chan struct{}
	// lastResults lets such a page show its last result at once.
	lastResults lastResults
}

// maxScans keeps visitors from starving decisions of processors and connections.
const maxScans = 2

var routes = map[string]func(*visit) (*page, error){
	"/{$}":        frontPage,
	"/portfolios": portfoliosPage,
	"/":           func(*visit) (*page, error) { return nil, fault.NotFound("there is no page at this address") },

	"/p/{portfolio}":                               overviewPage,
	"/p/{portfolio}/models":                        modelsPage,
	"/p/{portfolio}/models/{model}":                modelPage,
	"/p/{portfolio}/models/{model}/diff":           diffPage,
	"/p/{portfolio}/models/{model}/fairness":       fairnessPage,
	"/p/{portfolio}/models/{model}/report":         scanning(modelDownload),
	"/p/{portfolio}/models/{model}/workbook":       scanning(workbookDownload),
	"/p/{portfolio}/profile":                       scanning(profilePage),
	"/p/{portfolio}/rollouts":                      rolloutsPage,
	"/p/{portfolio}/rollouts/{rollout}":            rolloutPage,
	"/p/{portfolio}/rollouts/{rollout}/monitoring": monitoringPage,
	"/p/{portfolio}/rollouts/{rollout}/fairness":   fairnessPage,
	"/p/{portfolio}/rollouts/{rollout}/report":     scanning(rolloutDownload),
	"/p/{portfolio}/runs":                          runsPage,
	"/p/{portfolio}/runs/{run}":                    runPage,
	"/p/{portfolio}/applications":                  applicationPage,
	"/p/{portfolio}/sign-off":                      signOffPage,
	"/p/{portfolio}/log":                           logPage,
	"/p/{portfolio}/in-force":                      inForcePage,
}

// New returns the pages of a registry. They log only failures, and never a
// request's query, which may hold an application's id or the sign-in secret.
// A nil logger logs nothing.
func New(r *registry.Registry, logger *slog.Logger) *Site {
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	s := &Site{registry: r, logger: logger, linkKey: rand.Text(), scans: make(chan struct{}, maxScans)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/style.css", asset("text/css; charset=utf-8", styleSheet))
	mux.HandleFunc("GET /static/icon.svg", asset("image/svg+xml", icon))
	mux.HandleFunc("GET /favicon.ico", asset("image/svg+xml", icon))
	mux.HandleFunc("GET /sign-in", s.signInByLink)
	mux.HandleFunc("POST /sign-in", s.signInByToken)
	mux.HandleFunc("POST /sign-out", s.signOut)
	for pattern, build := range routes {
		mux.Handle("GET "+pattern, s.page(build))
	}
	for name, act := range signOffActions {
		mux.Handle("POST /p/{portfolio}/sign-off/"+name, s.page(act.submit))
	}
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
	site *Site
	who  viewer
	// portfolios names those that the viewer may read, and portfolio is the one in the address, if any.
	portfolios []string
	portfolio  *registry.Portfolio
}

// page serves what build returns, to those who have signed in.
func (s *Site) page(build func(*visit) (*page, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		who, err := s.viewerOf(r)
		if errors.Is(err, registry.ErrNotFound) {
			askToSignIn(w, r)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
		v := &visit{Request: r, site: s, who: who}
		var p *page
		if err == nil {
			p, err = v.build(build)
		}
		if err != nil {
			p = s.errorPage(r, err)
		}
		p.Viewer = who.name
		p.Portfolios = v.portfolios
		p.signer = who.asSigner()
		if v.portfolio != nil {
			p.Portfolio = v.portfolio.Name()
		}
		s.send(w, r, p)
	}
}

// build is the one place that decides which portfolio a viewer may read. One that
// they may not read looks the same as one that does not exist.
func (v *visit) build(build func(*visit) (*page, error)) (p *page, err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("panic: %v\n%s", failure, debug.Stack())
		}
	}()
	v.portfolios, err = v.site.registry.Portfolios(v.Context())
	if err != nil && !errors.Is(err, registry.ErrNotFound) {
		return nil, err
	}
	v.portfolios = slices.DeleteFunc(v.portfolios, func(name string) bool { return v.who.portfolio != "" && name != v.who.portfolio })
	if name := v.PathValue("portfolio"); name != "" {
		if !slices.Contains(v.portfolios, name) {
			return nil, fault.NotFound("there is no portfolio %.80q that you may read", name)
		}
		v.portfolio = v.site.registry.Portfolio(name)
	}
	return build(v)
}

// scanning makes a page that reads every application wait for its turn.
func scanning(build func(*visit) (*page, error)) func(*visit) (*page, error) {
	return func(v *visit) (*page, error) {
		select {
		case v.site.scans <- struct{}{}:
			defer func() { <-v.site.scans }()
			return build(v)
		case <-v.Context().Done():
			return nil, v.Context().Err()
		}
	}
}

// errorPage shows the visitor an error of the request's own. Any other goes to the log alone.
func (s *Site) errorPage(r *http.Request, err error) *page {
	switch {
	case errors.Is(err, registry.ErrNotFound):
		return &page{template: "error", status: http.StatusNotFound, Title: "Not found", Body: fault.Spell(err, fault.Field.Words)}
	case fault.OfRequest(err):
		return &page{template: "error", status: http.StatusBadRequest, Title: "That cannot be shown", Body: fault.Spell(err, fault.Field.Words)}
	case r.Context().Err() == nil:
		s.logger.Error("a page failed", "route", r.Pattern, "error", err)
	}
	return &page{template: "error", status: http.StatusInternalServerError, Title: "Something went wrong",
		Body: "the registry could not be read or written, and the server's log says why"}
}
