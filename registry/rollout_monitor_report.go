package registry

import (
	"github.com/scorebook/scorebook/internal/fault"
)

// rolloutFindings is what a report takes from a rollout's applications.
type rolloutFindings struct {
	// monitoring is nil where it cannot be done, and then notMonitored says why. So too for fairness,
	// except that both are nil where the portfolio protects no attribute.
	monitoring                *Monitoring
	fairness                  *Fairness
	notMonitored, notCompared error
}

// examine monitors a rollout and compares its groups of applicants, all in one scan of the view, which also feeds any further accumulators.
func (r readTx) examine(v *rolloutView, options MonitorOptions, more ...accumulator) (*rolloutFindings, error) {
	found := new(rolloutFindings)
	monitoring, err := r.beginMonitoring(v, options)
	switch {
	case err == nil:
		more = append(more, monitoring.add)
	case fault.OfRequest(err):
		found.notMonitored = err
	default:
		return nil, err
	}
	protected, err := r.protected()
	if err != nil {
		return nil, err
	}
	var groups *liveFairness
	if len(protected) > 0 {
		groups, err = r.beginLiveFairness(v.state, FairnessOptions{})
		switch {
		case err == nil:
			more = append(more, groups.add)
		case fault.OfRequest(err):
			found.notCompared = err
		default:
			return nil, err
		}
	}
	if err := r.scan(v.wholeScan(), more...); err != nil {
		return nil, err
	}
	if found.notMonitored == nil {
		if found.monitoring, err = monitoring.result(); err != nil {
			return nil, err
		}
	}
	if groups != nil {
		found.fairness, err = groups.result(r, v.wholeScan())
	}
	return found, err
}
