package registry

import (
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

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
		arm.watch, err = monitor.NewWatcher(arm.model.card, arm.approves, data, rowsFor(data, arm.model.features))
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
		if !arm.watch.HasBaseline() {
			if err := m.watchFromFirstMonth(r, features, cards[i], arm); err != nil {
				return err
			}
		}
	}
	codec, values := features.codec(), make([]scorecard.Value, len(features.features))
	return m.eachLeftToCards(r, func(row *record.Routed) error {
		facts := factsOf(row)
		recent, atLaunch, isLoan := m.report.Stability.holds(facts.Date), m.isAtLaunch(facts.Date), m.isCheckedLoan(facts)
		if row.Attributes == "" || facts.Repeat || !recent && !atLaunch && !isLoan {
			return nil
		}
		if err := codec.Decode(row.Attributes, values); err != nil {
			return err
		}
		for i, arm := range m.arms {
			picked := cards[i].pick(values)
			if recent && champion.MonthOf(facts.Date) > arm.firstMonth {
				arm.watch.AddApplication(picked)
			}
			if atLaunch && arm.watch.NeedsLaunch() {
				arm.watch.AddLaunchApplication(picked)
			}
			if isLoan && arm.model.card.CanScore(picked) {
				m.addLoan(arm.watch, arm.watch.Score(picked), facts)
			}
		}
		return nil
	})
}

// eachLeftToCards visits, with their attributes, the applications that a card decided, and not a policy rule.
func (m *monitoring) eachLeftToCards(r readTx, visit func(*record.Routed) error) error {
	return m.each(r, true, func(row *record.Routed) error {
		if Verdict(row.Verdict) == PolicyDecline {
			return nil
		}
		return visit(row)
	})
}

// watchFromFirstMonth gives an arm a baseline where the portfolio had none for it, as is usual
// for an outside model: the applications of the first month in which it could score any.
func (m *monitoring) watchFromFirstMonth(r readTx, features *schema, card *binding, arm *monitoredArm) error {
	var applications [][]scorecard.Value
	codec, values := features.codec(), make([]scorecard.Value, len(features.features))
	err := m.eachLeftToCards(r, func(row *record.Routed) error {
		month := champion.MonthOf(fromMicros(row.At))
		if row.Attributes == "" || applications != nil && month > arm.firstMonth {
			return nil
		}
		if err := codec.Decode(row.Attributes, values); err != nil {
			return err
		}
		picked := card.pick(values)
		if !card.CanScore(picked) {
			return nil
		}
		if month != arm.firstMonth {
			arm.firstMonth, applications = month, nil
		}
		if len(applications) < latestApplicants {
			applications = append(applications, slices.Clone(picked))
		}
		return nil
	})
	if err == nil && applications != nil {
		arm.watch, err = monitor.NewWatcherOfMonth(card.Card, arm.approves, arm.firstMonth, applications)
	}
	return err
}

// isAtLaunch reports whether a date is in the rollout's first months, and before those that stability covers.
func (m *monitoring) isAtLaunch(date time.Time) bool {
	months := m.evidence.Months
	return len(months) > 0 && champion.MonthOf(date) < months[0].Month+stabilityMonths && date.Before(m.report.Stability.From)
}

// isCheckedLoan leaves out a loan that only an override made: it was chosen on more than any card knew.
func (m *monitoring) isCheckedLoan(f champion.Facts) bool {
	financed := f.Loan == champion.Open || f.Loan == champion.Good || f.Loan == champion.Bad
	return financed && f.Decision.Approve && m.options.Period.holds(f.Date)
}

func (m *monitoring) addLoan(watch *monitor.Watcher, score champion.Score, f champion.Facts) {
	if !m.matured[champion.MonthOf(f.Date)] {
		watch.AddYoungLoan(score, f)
		return
	}
	switch {
	case f.Loan == champion.Bad:
		watch.AddLoan(score, fitting.Bad, f)
	case f.Loan == champion.Good, m.state.Policy.UnreportedGood:
		watch.AddLoan(score, fitting.Good, f)
	}
}
