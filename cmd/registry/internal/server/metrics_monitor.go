package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
)

const (
	// restFactor is how many times as long as a round of monitoring took must pass before
	// the next. So however often anyone scrapes, monitoring takes 1% of the time.
	restFactor = 100
	// maxScrapeWait is how long a scrape waits for the round that it started.
	maxScrapeWait = time.Second
)

// monitorCache holds what monitoring last found of every rollout that has not stopped.
// Monitoring scores every application again, so a scrape reads this instead, and starts
// a new round in the background when one is due. A server that nobody scrapes does nothing.
type monitorCache struct {
	registry *registry.Registry
	logger   *slog.Logger
	timeout  time.Duration

	mu     sync.Mutex
	latest *monitorRound // nil until one has ended
	due    time.Time
	// While a round runs, cancel ends it and done is closed at its end. Both are nil otherwise.
	cancel context.CancelFunc
	done   chan struct{}
}

// A monitorRound is the result of monitoring every rollout once.
type monitorRound struct {
	began    time.Time
	rollouts []monitoredRollout
	// incomplete is set if the rollouts could not be listed.
	incomplete bool
}

type monitoredRollout struct {
	portfolio, name string
	checks          []registry.MonitorCheck
	failed          bool
}

// read returns the latest round, or nil.
func (m *monitorCache) read(ctx context.Context) *monitorRound {
	if done := m.startIfDue(); done != nil {
		select {
		case <-done:
		case <-time.After(maxScrapeWait):
		case <-ctx.Done():
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.latest
}

// startIfDue returns the channel of the round that it started, or nil.
func (m *monitorCache) startIfDue() <-chan struct{} {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.done != nil || time.Now().Before(m.due) {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), m.timeout)
	done := make(chan struct{})
	m.cancel, m.done = cancel, done
	go func() {
		defer close(done)
		defer cancel()
		round := &monitorRound{began: time.Now()}
		if err := m.monitorAll(ctx, round); err != nil {
			m.logger.Error("the rollouts could not be listed for monitoring", "type", fmt.Sprintf("%T", err))
			round.incomplete = true
		}
		rest := restFactor * time.Since(round.began)
		if round.failures() > 0 {
			rest = min(rest, m.timeout) // time spent waiting for a database that is down says nothing of the cost
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		m.latest, m.due, m.cancel, m.done = round, time.Now().Add(rest), nil, nil
	}()
	return done
}

// stop ends any round that is running, and waits for it.
func (m *monitorCache) stop() {
	m.mu.Lock()
	cancel, done := m.cancel, m.done
	m.mu.Unlock()
	if cancel != nil {
		cancel()
		<-done
	}
}

func (m *monitorCache) monitorAll(ctx context.Context, round *monitorRound) (err error) {
	defer func() {
		// No request's stack is here to catch a panic, which would end the program.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error while monitoring: %v", cause)
		}
	}()
	names, err := m.registry.Portfolios(ctx)
	if err != nil && !errors.Is(err, registry.ErrNotFound) {
		return err
	}
	for _, name := range names {
		portfolio := m.registry.Portfolio(name)
		rollouts, err := portfolio.Rollouts(ctx)
		if err != nil {
			return err
		}
		for _, rollout := range rollouts {
			if rollout.State == champion.Stopped {
				continue
			}
			result := monitoredRollout{portfolio: name, name: rollout.Name}
			if report, err := portfolio.Rollout(rollout.Name).Monitor(ctx, registry.MonitorOptions{}); err != nil {
				m.logger.Error("monitoring failed; `registry monitor` says why", "portfolio", name, "rollout", rollout.Name)
				result.failed = true
			} else {
				result.checks = report.Checks
			}
			round.rollouts = append(round.rollouts, result)
		}
	}
	return nil
}

func (r *monitorRound) failures() (n int) {
	if r.incomplete {
		n++
	}
	for _, rollout := range r.rollouts {
		if rollout.failed {
			n++
		}
	}
	return n
}

// breaches counts a failure to monitor as one: being unable to see is a breach.
func (r monitoredRollout) breaches() (n float64) {
	if r.failed {
		return 1
	}
	for _, check := range r.checks {
		if check.Level == monitor.Breach {
			n++
		}
	}
	return n
}

// gauges returns a round's metrics. The totals name nothing from the record, so anyone
// may read them. A rollout's own series are given only where mayRead allows its portfolio.
func (r *monitorRound) gauges(mayRead func(portfolio string) bool) *prometheus.Registry {
	all := prometheus.NewRegistry()
	if r == nil {
		return all
	}
	gauge := func(name, help string, labels ...string) *prometheus.GaugeVec {
		g := prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: "scorebook_" + name, Help: help}, labels)
		all.MustRegister(g)
		return g
	}
	const levels = ": -1 no data, 0 ok, 1 watch, 2 breach."
	breaches := gauge("monitor_breaches", "Checks in breach in the rollouts that have not stopped, and failures to monitor them.").WithLabelValues()
	level := gauge("monitor_level", "The worst level of a check in any rollout that has not stopped"+levels, "check")
	rolloutBreaches := gauge("rollout_monitor_breaches", "A rollout's checks in breach, or 1 if it could not be monitored.", "portfolio", "rollout")
	rolloutLevel := gauge("rollout_monitor_level", "The level of one arm's check, or of the whole rollout's"+levels, "portfolio", "rollout", "model", "check")
	gauge("monitor_failures", "Failures to monitor a rollout, or to list the rollouts.").WithLabelValues().Set(float64(r.failures()))
	gauge("monitor_timestamp_seconds", "When the monitoring behind these figures began.").WithLabelValues().Set(float64(r.began.Unix()))
	if r.incomplete {
		breaches.Inc()
	}
	worst := map[string]monitor.Level{}
	for _, rollout := range r.rollouts {
		breaches.Add(rollout.breaches())
		type armCheck struct{ model, check string }
		worstOfArm := map[armCheck]monitor.Level{} // an arm has a stability check for each feature
		for _, c := range rollout.checks {
			worst[c.Name] = monitor.Worse(worst[c.Name], c.Level)
			worstOfArm[armCheck{c.Model, c.Name}] = monitor.Worse(worstOfArm[armCheck{c.Model, c.Name}], c.Level)
		}
		if !mayRead(rollout.portfolio) {
			continue
		}
		rolloutBreaches.WithLabelValues(rollout.portfolio, rollout.name).Set(rollout.breaches())
		for key, found := range worstOfArm {
			rolloutLevel.WithLabelValues(rollout.portfolio, rollout.name, key.model, key.check).Set(float64(found.Severity()))
		}
	}
	for _, check := range monitor.CheckNames {
		level.WithLabelValues(check).Set(float64(worst[check].Severity()))
	}
	return all
}
