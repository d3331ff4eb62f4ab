package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// The parts of a [Monitoring] report; docs/routing.md explains each.
type (
	// ArmHealth is the stability, calibration and discrimination of one arm.
	ArmHealth = monitor.Health
	// Vintage is the cumulative bad rate of one month's loans by their age.
	Vintage = monitor.Vintage
)

// MonitorOptions sets what is monitored, and the limits. A zero field means its default.
type MonitorOptions struct {
	// Date decides what has matured, as in [Rollout.Status].
	Date time.Time
	// Period chooses the applications. By default stability covers the latest three
	// months that have any, and the rest covers every matured month.
	Period      Period
	MaxPSI      float64 // 0.25
	MaxGiniDrop float64 // 0.10
}

// Monitoring says whether a rollout's models still suit its applicants.
type Monitoring struct {
	Name string    `json:"name"`
	Date time.Time `json:"date"`
	// OK is false if there is any breach.
	OK       bool     `json:"ok"`
	Breaches []string `json:"breaches"`
	Warnings []string `json:"warnings"`
	// Stability is the period of the applications compared with development.
	Stability Period      `json:"stability_period"`
	Arms      []ArmHealth `json:"arms"`
	Vintages  []Vintage   `json:"vintages"`
}

// stabilityMonths is short enough that a recent shift is not diluted.
const stabilityMonths = 3

// Monitor compares each scored arm with its development sample. It scores every
// application again, and changes nothing. A breach is a result, not an error.
func (ro *Rollout) Monitor(ctx context.Context, options MonitorOptions) (*Monitoring, error) {
	limits := monitor.Limits{PSI: cmp.Or(options.MaxPSI, monitor.BreachPSI), GiniDrop: cmp.Or(options.MaxGiniDrop, 0.10)}
	if !(limits.PSI > 0 && limits.GiniDrop > 0) {
		return nil, fault.Invalid("%s and %s must be above 0", fault.Named("max-psi", "MonitorOptions.MaxPSI"), fault.Named("max-gini-drop", "MonitorOptions.MaxGiniDrop"))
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
		health, err := arm.watch.Health(arm.name, limits)
		if err != nil {
			return nil, err
		}
		breaches, warnings := health.Findings()
		m.report.Arms = append(m.report.Arms, health)
		m.report.Breaches, m.report.Warnings = append(m.report.Breaches, breaches...), append(m.report.Warnings, warnings...)
	}
	m.report.OK = len(m.report.Breaches) == 0
	return &m.report, nil
}

type monitoring struct {
	options MonitorOptions
	state   *rolloutState
	matured map[champion.Month]bool
	arms    []*monitoredArm
	report  Monitoring
}

type monitoredArm struct {
	name        string
	model       *loadedModel
	cutoff      champion.Cutoff
	development Sample
	watch       *monitor.Watcher
}

func (m *monitoring) begin(r readTx, name string) (err error) {
	if m.state, err = r.rollout(name); err != nil {
		return err
	}
	in, tally, err := r.reviewInputs(m.state, m.options.Date)
	if err != nil {
		return err
	}
	result, err := champion.Review(m.state.State, in.With(tally))
	if err != nil {
		return err
	}
	evidence := result.Evidence
	m.report = Monitoring{Name: name, Date: in.Date, Breaches: []string{}, Warnings: orEmpty(evidence.Warnings), Stability: m.options.Period,
		Vintages: orEmpty(monitor.Vintages(tally, m.state.Policy.Window, in.Complete))}
	m.matured = map[champion.Month]bool{}
	for _, month := range evidence.Months {
		m.matured[month.Month] = month.Maturity == champion.Matured
	}
	begun := slices.DeleteFunc(slices.Clone(evidence.Months), func(month champion.MonthEvidence) bool { return month.Month > champion.MonthOf(in.Date) })
	if n := len(begun); n > 0 && m.options.Period == (Period{}) {
		m.report.Stability = Period{begun[max(0, n-stabilityMonths)].Month.Start(), tally.Latest[begun[n-1].Month]}
	}
	for i, arm := range evidence.Arms {
		if !arm.TrafficOK {
			m.report.Breaches = append(m.report.Breaches, fmt.Sprintf("%s drew %d applications where the logged probabilities expect %.0f",
				m.state.Name(i), arm.Applications, arm.Expected))
		}
		if arm.Breach != "" && m.state.Arms[i].Live() {
			m.report.Breaches = append(m.report.Breaches, m.state.Name(i)+": "+arm.Breach)
		}
	}
	return m.chooseArms(r)
}

// chooseArms takes the arms that are scored when the rollout runs. An imported
// card's development sample is whatever the portfolio held when the rollout began.
func (m *monitoring) chooseArms(r readTx) error {
	for i, arm := range m.state.Arms {
		if !arm.Live() && arm.Role != champion.Shadow {
			continue
		}
		detail, err := r.detail(arm.Model)
		if err != nil {
			return err
		}
		model, err := r.model(arm.Model)
		if err != nil {
			return err
		}
		m.arms = append(m.arms, &monitoredArm{name: m.state.Name(i), model: model, cutoff: arm.Cutoff,
			development: cmp.Or(detail.Origin.Sample, Sample{Event: record.Number(m.state.started), AsOf: m.report.Date})})
	}
	return nil
}

func (m *monitoring) loadDevelopment(ctx context.Context, p *Portfolio) (err error) {
	var data *fitting.Dataset
	var loaded Sample
	for _, arm := range m.arms {
		if sample := arm.development; data == nil || sample != loaded {
			if data, err = p.dataset(ctx, &sample); err != nil {
				return err
			}
			loaded = arm.development
		}
		approves := func(s champion.Score) bool { return arm.cutoff.Approves(s, m.state.Policy.BreakEven()) }
		arm.watch, err = monitor.NewWatcher(arm.model.card, approves, data, rowsFor(data, arm.model.features))
		if err != nil {
			return err
		}
	}
	return nil
}

// rowsFor returns a function that gives a row's values of the named features,
// until its next call. A feature that the data lacks is missing.
func rowsFor(data *fitting.Dataset, features []string) func(row int) []scorecard.Value {
	values := make([]scorecard.Value, len(features))
	columns := mapSlice(features, func(name string) int {
		return slices.IndexFunc(data.Columns, func(c fitting.Column) bool { return scorecard.Fold(c.Name) == scorecard.Fold(name) })
	})
	return func(row int) []scorecard.Value {
		for i, column := range columns {
			if column != absent {
				values[i] = data.Columns[column].Value(row)
			}
		}
		return values
	}
}

func (m *monitoring) loadLive(r readTx) error {
	features, err := r.currentSchema()
	if err != nil {
		return err
	}
	cards := make([]*binding, len(m.arms))
	for i, arm := range m.arms {
		if cards[i], err = features.bind(arm.model); err != nil {
			return err
		}
	}
	codec, values := features.codec(), make([]scorecard.Value, len(features.features))
	return r.EachRouted(m.state.rollout, true, func(row *record.Routed) error {
		facts := factsOf(row)
		recent, label := m.report.Stability.holds(facts.Date), m.label(facts)
		if row.Attributes == "" || !recent && label == fitting.Unknown {
			return nil
		}
		err := codec.Decode(row.Attributes, values)
		for i, arm := range m.arms {
			if recent {
				arm.watch.AddApplication(cards[i].pick(values))
			}
			if label != fitting.Unknown {
				arm.watch.AddLoan(cards[i].pick(values), label, row.ApprovalProbability)
			}
		}
		return err
	})
}

// label returns a matured loan's outcome. A loan that only an override made is
// left out: it was chosen on more than any card knew.
func (m *monitoring) label(f champion.Facts) fitting.Label {
	switch {
	case !f.Decision.Approve || !m.matured[champion.MonthOf(f.Date)] || !m.options.Period.holds(f.Date):
		return fitting.Unknown
	case f.Loan == champion.Bad:
		return fitting.Bad
	case f.Loan == champion.Good, f.Loan == champion.Open && m.state.Policy.UnreportedGood:
		return fitting.Good
	}
	return fitting.Unknown
}
