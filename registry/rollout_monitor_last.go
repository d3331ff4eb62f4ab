package registry

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
)

// quickToMonitor is how many applications a portfolio may hold for a rollout's status to monitor it afresh.
// Past that, the status would slow down as the rollout grows, so it shows what monitoring last found.
var quickToMonitor int64 = 50_000

// KnownBreaches is what a rollout's status can say of monitoring.
type KnownBreaches struct {
	// Breaches has the checks in breach, at the default limits.
	Breaches []MonitorCheck `json:"breaches"`
	// Current says that they were all made just now. Otherwise those of stability, calibration and Gini are
	// from the last [Rollout.Monitor], at CheckedAt, which is zero if the rollout has never been monitored.
	Current   bool      `json:"current"`
	CheckedAt time.Time `json:"checked_at,omitzero"`
}

// knownBreaches takes a time that does not grow with the rollout, unless it is given a date.
func (r readTx) knownBreaches(name string, date time.Time) (*KnownBreaches, error) {
	v, err := r.viewRollout(name, date)
	if err != nil {
		return nil, err
	}
	slow, err := r.isSlowToMonitor()
	if err != nil {
		return nil, err
	}
	if slow && date.IsZero() {
		return r.lastBreaches(v)
	}
	report, err := r.monitor(v, MonitorOptions{Date: date})
	if err != nil {
		return nil, err
	}
	return &KnownBreaches{Breaches: inBreach(report.Checks), Current: true}, nil
}

func (r readTx) isSlowToMonitor() (bool, error) {
	applications, err := r.Places(record.Present)
	return applications > quickToMonitor, err
}

// lastBreaches makes the checks that need only the running sums, and recalls the others.
func (r readTx) lastBreaches(v *rolloutView) (*KnownBreaches, error) {
	m := &monitoring{rolloutView: v}
	m.checkEvidence()
	known := &KnownBreaches{Breaches: inBreach(append(m.report.Checks, m.outcomes))}
	last, err := r.LastMonitoring(v.state.rollout)
	if err != nil || last == nil {
		return known, err
	}
	var kept []MonitorCheck
	if err := record.DecodeResult("monitoring", last.Breaches, &kept); err != nil {
		return nil, err
	}
	known.CheckedAt = fromMicros(last.CheckedAt)
	for _, check := range kept {
		for i, arm := range v.state.Arms {
			if v.state.Name(i) == check.Model && arm.Role != champion.Dropped {
				known.Breaches = append(known.Breaches, check)
			}
		}
	}
	return known, nil
}

// worthKeeping returns what [readTx.lastBreaches] will need of a report on the present, or nil.
func (r readTx) worthKeeping(v *rolloutView, report *Monitoring) (*record.LastMonitoring, error) {
	if slow, err := r.isSlowToMonitor(); err != nil || !slow {
		return nil, err
	}
	var checks []MonitorCheck
	for _, arm := range report.Arms {
		checks = append(checks, arm.Checks()...)
	}
	breaches, err := json.Marshal(inBreach(checks))
	return &record.LastMonitoring{Rollout: v.state.rollout, CheckedAt: time.Now().UnixMicro(), Breaches: string(breaches)}, err
}

func inBreach(checks []MonitorCheck) []MonitorCheck {
	return orEmpty(slices.DeleteFunc(slices.Clone(checks), func(c MonitorCheck) bool { return c.Level != monitor.Breach }))
}
