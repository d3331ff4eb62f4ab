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
}

// stabilityMonths is short enough that a recent shift is not diluted. A rollout's launch is as long.
const stabilityMonths = 3

// Monitor compares each scored arm with its development sample and with its own
// predictions. It scores every application again, and changes nothing. A breach is a
// result, not an error.
func (ro *Rollout) Monitor(ctx context.Context, options MonitorOptions) (*Monitoring, error) {
	limits, err := options.limits()
	if err != nil {
		return nil, err
	}
	if err := options.Period.validate(); err != nil {
		return nil, err
	}
	m := &monitoring{options: options}
	if err := ro.portfolio.read(ctx, func(r readTx) error { return m.begin(r, ro.name) }); err != nil {
		return nil, err
	}
	if err := m.loadDevelopment(ctx, ro.portfolio); err != nil {
		return nil, err
	}
	if err := ro.portfolio.read(ctx, m.loadLive); err != nil {
		return nil, err
	}
	for _, arm := range m.arms {
		health, err := arm.watch.Health(arm.name, m.evidence, limits)
		if err != nil {
			return nil, err
		}
		m.report.Arms = append(m.report.Arms, health)
		m.report.Checks = append(m.report.Checks, health.Checks()...)
		m.report.Warnings = append(m.report.Warnings, arm.watch.Unscored(arm.name)...)
	}
	m.report.Checks = append(m.report.Checks, m.outcomes)
	breaches, warnings := monitor.Findings(m.report.Checks)
	m.report.OK, m.report.Breaches, m.report.Warnings = len(breaches) == 0, orEmpty(breaches), append(m.report.Warnings, warnings...)
	m.report.Warnings = append(m.report.Warnings, m.leftOut()...)
	return &m.report, nil
}

// monitoring is one call of [Rollout.Monitor] in progress.
type monitoring struct {
	*rolloutView
	options  MonitorOptions
	matured  map[champion.Month]bool
	outcomes MonitorCheck
	arms     []*monitoredArm
	report   Monitoring
}

type monitoredArm struct {
	name        string
	model       *loadedModel
	approves    func(champion.Score) bool
	development Sample
	// firstMonth is set where that month's applications stand in for an empty development sample.
	firstMonth champion.Month
	watch      *monitor.Watcher
}

// begin makes the checks that need only the evidence, and chooses what the others read.
func (m *monitoring) begin(r readTx, name string) (err error) {
	if m.rolloutView, err = r.viewRollout(name, m.options.Date); err != nil {
		return err
	}
	e, period := m.evidence, m.options.Period
	m.report = Monitoring{Name: name, Date: e.Date, Warnings: orEmpty(e.Warnings), Stability: period,
		Vintages: orEmpty(monitor.Vintages(m.tally, m.state.Policy.Window, e.Complete))}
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
	m.outcomes, m.report.Checks = monitor.Outcomes(e), monitor.Routing(m.state.State, e)
	return m.chooseArms(r)
}

// chooseArms takes the arms that are scored when the rollout runs. An imported card's
// development sample is whatever the portfolio held when the rollout began, and a
// recalibrated card's is that of its parent.
func (m *monitoring) chooseArms(r readTx) error {
	for i, arm := range m.state.Arms {
		if !arm.Live() && arm.Role != champion.Shadow {
			continue
		}
		model, err := r.model(arm.Model)
		if err != nil {
			return err
		}
		line, err := r.ancestry(arm.Model)
		if err != nil {
			return err
		}
		development := Sample{Event: record.Number(m.state.started), AsOf: m.report.Date}
		if origin := line[len(line)-1].Origin; origin.Kind == runFit {
			development = origin.Sample
		}
		m.arms = append(m.arms, &monitoredArm{name: m.state.Name(i), model: model, development: development,
			approves: func(s champion.Score) bool { return arm.Cutoff.Approves(s, m.state.Policy.BreakEven()) }})
	}
	return nil
}
