package registry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
)

// The parts of a [Monitoring] report; docs/reference/monitoring.md explains each.
type (
	// ArmHealth is the stability, calibration and discrimination of one arm.
	ArmHealth = monitor.Health
	// MonitorCheck is the level of one check, with what it found.
	MonitorCheck = monitor.Check
	// Vintage is the cumulative bad rate of one month's loans by their age.
	Vintage = monitor.Vintage
)

// MonitorOptions sets what is monitored, and the limits. A zero field means its default.
type MonitorOptions struct {
	// Date, if given, leaves out all that was not known by the end of that day, in business time.
	Date time.Time
	// Period chooses the applications. By default stability covers the latest three
	// months that have any, and the rest covers every month.
	Period      Period
	MaxPSI      float64 // 0.25
	MaxGiniDrop float64 // 0.10
	// MaxBadRatio limits the observed bad rate over the predicted one: 1.25.
	MaxBadRatio float64
}

func (o MonitorOptions) limits() (monitor.Limits, error) {
	usual := monitor.DefaultLimits
	l := monitor.Limits{PSI: cmp.Or(o.MaxPSI, usual.PSI), GiniDrop: cmp.Or(o.MaxGiniDrop, usual.GiniDrop), BadRatio: cmp.Or(o.MaxBadRatio, usual.BadRatio)}
	switch {
	case !(l.PSI > 0 && l.GiniDrop > 0):
		return l, fault.Invalid("%s and %s must be above 0", fault.Named("max-psi", "MonitorOptions.MaxPSI"), fault.Named("max-gini-drop", "MonitorOptions.MaxGiniDrop"))
	case !(l.BadRatio > 1 && l.BadRatio <= 1000):
		return l, fault.Invalid("%s is the observed bad rate over the predicted one; give a number above 1, such as 1.25",
			fault.Named("max-bad-ratio", "MonitorOptions.MaxBadRatio"))
	}
	return l, nil
}

// Monitoring says whether a rollout's models still suit its applicants.
type Monitoring struct {
	Name string    `json:"name"`
	Date time.Time `json:"date"`
	// OK is false if there is any breach.
	OK       bool     `json:"ok"`
	Breaches []string `json:"breaches"`
	Warnings []string `json:"warnings"`
	// Checks has the level of every check. The findings are in Breaches and Warnings too.
	Checks []MonitorCheck `json:"checks"`
	// Stability is the period of the applications compared with development.
	Stability Period      `json:"stability_period"`
	Arms      []ArmHealth `json:"arms"`
	Vintages  []Vintage   `json:"vintages"`
	// Dropped lists the arms that are no longer checked. Monitoring on the date of a drop still checks that arm.
	Dropped []DroppedArm `json:"dropped"`
}

// DroppedArm is an arm that was dropped, with who dropped it, when and why.
type DroppedArm struct {
	Model string `json:"model"`
	Stamp
}

// stabilityMonths is short enough that a recent shift is not diluted. A rollout's launch is as long.
const stabilityMonths = 3

// Monitor compares each scored arm with its development sample and with its own
// predictions. It reads every application, and adds nothing to the record. A breach is a
// result, not an error.
func (ro *Rollout) Monitor(ctx context.Context, options MonitorOptions) (*Monitoring, error) {
	var toKeep *record.LastMonitoring
	report, err := view(ctx, ro.portfolio, func(r readTx) (*Monitoring, error) {
		v, err := r.viewRollout(ro.name, options.Date)
		if err != nil {
			return nil, err
		}
		report, err := r.monitor(v, options)
		if err != nil || options != (MonitorOptions{}) {
			return report, err
		}
		toKeep, err = r.worthKeeping(v, report)
		return report, err
	})
	if toKeep != nil {
		ro.portfolio.registry.db.KeepMonitoring(ctx, ro.portfolio.name, *toKeep)
	}
	return report, err
}

func (r readTx) monitor(v *rolloutView, options MonitorOptions) (*Monitoring, error) {
	m, err := r.beginMonitoring(v, options)
	if err != nil {
		return nil, err
	}
	if err := r.scan(v.wholeScan(), m.add); err != nil {
		return nil, err
	}
	return m.result()
}

// wholeScan reads all that is on record of the rollout's applications, as they stood in the view.
func (v *rolloutView) wholeScan() record.Scan {
	return record.Scan{Cut: v.cut, Rollout: v.state.rollout, Applicants: true, Whole: true}
}

// monitoring is one rollout's monitoring in progress.
type monitoring struct {
	*rolloutView
	options  MonitorOptions
	limits   monitor.Limits
	features *schema
	matured  map[champion.Month]bool
	outcomes MonitorCheck
	arms     []*monitoredArm
	report   Monitoring
}

type monitoredArm struct {
	position int
	name     string
	card     *binding
	external bool
	approves func(champion.Score) bool
	// development and where choose the applications of its baseline.
	development Sample
	where       string
	// firstMonth is set where that month's applications stand in for an empty development sample.
	firstMonth champion.Month
	watch      *monitor.Watcher
}

// beginMonitoring does all that comes before the scan of the rollout's applications.
func (r readTx) beginMonitoring(v *rolloutView, options MonitorOptions) (m *monitoring, err error) {
	m = &monitoring{rolloutView: v, options: options}
	if m.limits, err = options.limits(); err != nil {
		return nil, err
	}
	if err := options.Period.validate(); err != nil {
		return nil, err
	}
	if m.features, err = r.currentSchema(); err != nil {
		return nil, err
	}
	m.checkEvidence()
	if err := m.chooseArms(r); err != nil {
		return nil, err
	}
	return m, m.measureBaselines(r)
}

// checkEvidence makes the checks that need only the running sums, and chooses the months that the others read.
func (m *monitoring) checkEvidence() {
	e, period := m.evidence, m.options.Period
	m.report = Monitoring{
		Name: m.state.name, Date: e.Date, Warnings: orEmpty(slices.Clone(e.Warnings)), Stability: period,
		Vintages: orEmpty(monitor.Vintages(m.tally, m.state.Policy.Window, e.Complete)), Dropped: []DroppedArm{},
	}
	m.matured = map[champion.Month]bool{}
	for _, month := range e.Months {
		m.matured[month.Month] = month.Maturity == champion.Matured
	}
	e.Months = slices.DeleteFunc(slices.Clone(e.Months), func(month champion.MonthEvidence) bool {
		return month.Month > champion.MonthOf(e.Date) || !period.From.IsZero() && month.Month < champion.MonthOf(period.From) ||
			!period.To.IsZero() && month.Month > champion.MonthOf(period.To)
	})
	if n := len(e.Months); n > 0 && period == (Period{}) {
		m.report.Stability = Period{e.Months[max(0, n-stabilityMonths)].Month.Start(), m.tally.Latest[e.Months[n-1].Month]}
	}
	m.outcomes = monitor.Outcomes(e)
	m.report.Checks = monitor.Routing(m.state.State, e)
}

// chooseArms takes the arms that are scored when the rollout runs. On a given date
// it also takes those dropped that day, since what led to the drop was known by then.
func (m *monitoring) chooseArms(r readTx) error {
	drops, err := r.drops(m.state)
	if err != nil {
		return err
	}
	for i, arm := range m.state.Arms {
		drop, dropped := drops[i]
		droppedThatDay := dropped && !m.options.Date.IsZero() && day(drop.At).Equal(m.report.Date)
		if dropped && !droppedThatDay {
			m.report.Dropped = append(m.report.Dropped, DroppedArm{m.state.Name(i), drop})
		}
		if arm.Live() || arm.Role == champion.Shadow || droppedThatDay {
			if err := m.addArm(r, i); err != nil {
				return err
			}
		}
	}
	return nil
}

// drops returns, by position, the stamp of the change that last dropped each of a state's dropped arms.
func (r readTx) drops(s *rolloutState) (map[int]Stamp, error) {
	if !slices.ContainsFunc(s.Arms, func(arm champion.Arm) bool { return arm.Role == champion.Dropped }) {
		return nil, nil
	}
	history, err := decodeStates(r.StatesOf(s.rollout))
	drops := map[int]Stamp{}
	for _, earlier := range history {
		if earlier.seq > s.seq {
			break
		}
		for i, arm := range earlier.Arms {
			if _, already := drops[i]; arm.Role != champion.Dropped {
				delete(drops, i)
			} else if !already {
				drops[i] = earlier.stamp
			}
		}
	}
	return drops, err
}

// addArm gives a card without a development sample, as an imported one is, whatever the portfolio held when the rollout began.
func (m *monitoring) addArm(r readTx, position int) error {
	arm, breakEven := m.state.Arms[position], m.state.Policy.BreakEven()
	model, card, err := r.scorer(m.features, arm.Model)
	if err != nil {
		return err
	}
	detail, err := r.detail(arm.Model)
	if err != nil {
		return err
	}
	development := Sample{Event: record.Number(m.state.started), AsOf: m.report.Date}
	if detail.Sample != nil {
		development = detail.Sample.drawn()
	}
	m.arms = append(m.arms, &monitoredArm{
		position: position, name: m.state.Name(position), card: card, external: model.external != nil,
		development: development, where: detail.condition(),
		approves: func(s champion.Score) bool { return arm.Cutoff.Approves(s, breakEven) },
	})
	return nil
}

// result follows the scan.
func (m *monitoring) result() (*Monitoring, error) {
	report := &m.report
	for _, arm := range m.arms {
		health, err := arm.watch.Health(arm.name, m.evidence, m.limits)
		if err != nil {
			return nil, err
		}
		if scope := describeScope(arm.development.Period, arm.where); scope != "" && health.Baseline == monitor.Development {
			health.Sample = "the applications" + scope
		}
		report.Arms = append(report.Arms, health)
		report.Checks = append(report.Checks, health.Checks()...)
		report.Warnings = append(report.Warnings, arm.watch.Unscored(arm.name)...)
	}
	report.Checks = append(report.Checks, m.outcomes)
	breaches, warnings := monitor.Findings(report.Checks)
	report.OK = len(breaches) == 0
	report.Breaches = orEmpty(breaches)
	report.Warnings = orEmpty(slices.Concat(report.Warnings, warnings, m.leftOut()))
	return report, nil
}
