package registry

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
)

// quickToMonitor is how many applications a portfolio may hold for a rollout's status to monitor it afresh.
// Past that, the status would slow down as the rollout grows, so it shows what monitoring last found.
var quickToMonitor int64 = 50_000

// knownBreaches is what a rollout's status can say of monitoring.
type knownBreaches struct {
	// Breaches has the checks of the arms' cards that are in breach, at the default limits.
	Breaches []MonitorCheck
	// Current says that they were made just now. Otherwise they are from the last [Rollout.Monitor],
	// at CheckedAt, which is zero if none is kept from the status's date or before.
	Current   bool
	CheckedAt time.Time
}

// knownBreaches takes a time that does not grow with the rollout. The zero date means the present.
func (r readTx) knownBreaches(name string, date time.Time) (*knownBreaches, error) {
	slow, err := r.isSlowToMonitor()
	if err != nil {
		return nil, err
	}
	if slow {
		return r.lastBreaches(name, date)
	}
	v, err := r.viewRollout(name, date)
	if err != nil {
		return nil, err
	}
	report, err := r.monitor(v, MonitorOptions{Date: date})
	if err != nil {
		return nil, err
	}
	return &knownBreaches{Breaches: report.breachesOfCards(), Current: true}, nil
}

func (r readTx) isSlowToMonitor() (bool, error) {
	applications, err := r.Places(record.Present)
	return applications > quickToMonitor, err
}

func (r readTx) lastBreaches(name string, date time.Time) (*knownBreaches, error) {
	s, err := r.rollout(name)
	if err != nil {
		return nil, err
	}
	last, err := r.LastMonitoring(s.rollout)
	if err != nil {
		return nil, err
	}
	if last == nil || !date.IsZero() && day(fromMicros(last.CheckedAt)).After(date) {
		return new(knownBreaches), nil
	}
	known := &knownBreaches{CheckedAt: fromMicros(last.CheckedAt)}
	return known, record.DecodeResult("monitoring", last.Breaches, &known.Breaches)
}

// worthKeeping returns what [readTx.lastBreaches] will need of a report on the present, or nil.
func (r readTx) worthKeeping(v *rolloutView, report *Monitoring) (*record.LastMonitoring, error) {
	if slow, err := r.isSlowToMonitor(); err != nil || !slow {
		return nil, err
	}
	breaches, err := json.Marshal(report.breachesOfCards())
	return &record.LastMonitoring{Rollout: v.state.rollout, CheckedAt: time.Now().UnixMicro(), Breaches: string(breaches)}, err
}

// breachesOfCards leaves out the checks that the running sums settle, which a status makes itself.
func (m *Monitoring) breachesOfCards() []MonitorCheck {
	var checks []MonitorCheck
	for _, arm := range m.Arms {
		checks = append(checks, arm.Checks()...)
	}
	return inBreach(checks)
}

func inBreach(checks []MonitorCheck) []MonitorCheck {
	return orEmpty(slices.DeleteFunc(slices.Clone(checks), func(c MonitorCheck) bool { return c.Level != monitor.Breach }))
}
