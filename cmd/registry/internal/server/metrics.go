package server

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/scorebook/scorebook/registry"
)

// metrics counts requests and decisions. No label comes from a request or from the record,
// so the number of series is fixed, and they are safe to read without a token.
type metrics struct {
	all       *prometheus.Registry
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
	decisions *prometheus.CounterVec
}

func newMetrics(inProgress func() int) *metrics {
	m := &metrics{
		all: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "scorebook_http_requests_total",
			Help: "Requests answered, by route and status."}, []string{"route", "status"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "scorebook_http_request_duration_seconds",
			Help:    "Time to answer a request, by route.",
			Buckets: []float64{0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5, 30, 300}}, []string{"route"}),
		decisions: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "scorebook_decisions_total",
			Help: "Decisions answered, repeated ones included."}, []string{"decision"}),
	}
	m.decisions.WithLabelValues(string(registry.Approve))
	m.decisions.WithLabelValues(string(registry.Decline))
	// Prometheus sees no rise in a series that is born at 3, so the failures that matter most start at 0.
	for _, route := range []string{"POST " + ofRollout + "/decisions", "POST " + ofRollout + "/decisions/batch"} {
		m.requests.WithLabelValues(route, strconv.Itoa(http.StatusInternalServerError))
		m.requests.WithLabelValues(route, strconv.Itoa(http.StatusServiceUnavailable))
		m.durations.WithLabelValues(route)
	}
	m.all.MustRegister(m.requests, m.durations, m.decisions,
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "scorebook_http_requests_in_progress",
			Help: "Requests that hold a place in the queue."}, func() float64 { return float64(inProgress()) }),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// maxScrapes is how many scrapes are answered at once.
const maxScrapes = 8

// serveMetrics gives the series that name a rollout only with a token that may read it. A
// token that is wrong, or that cannot be checked because the database is down, counts as none.
func (s *Server) serveMetrics(c *call) {
	round := s.monitoring.read(c.ctx)
	ctx, cancel := context.WithTimeout(c.ctx, maxProbeTime)
	defer cancel()
	c.ctx = ctx
	signedIn := c.authorize(&route{}) == nil
	monitoring := round.gauges(func(portfolio string) bool { return signedIn && c.mayUse(portfolio) })
	promhttp.HandlerFor(prometheus.Gatherers{s.metrics.all, monitoring}, promhttp.HandlerOpts{}).ServeHTTP(c, c.request)
}

func (m *metrics) observe(route string, status int, elapsed time.Duration) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	m.durations.WithLabelValues(route).Observe(elapsed.Seconds())
}

func (m *metrics) count(decisions []registry.Decision) {
	for i := range decisions {
		m.decisions.WithLabelValues(string(decisions[i].Decision)).Inc()
	}
}
