package fitting

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// An experimentRun is an experiment that is ready to run.
type experimentRun struct {
	ExperimentOptions
	ctx context.Context // a run lives within one call
	// lender is what the simulated lender may know, and modeller what the cards may.
	lender, modeller featureView
	labels           []Label // the truth
	loans            Counts
	folds            []fold
	compared         []strategySeries
	skipped          []Skipped
	// choseHidden is set if the hidden feature is the default one.
	choseHidden bool
}

// A featureView is the columns that someone sees, and how they fit a card. It holds
// no outcomes, so a fit can learn only from those that it is handed.
type featureView struct {
	columns []Column
	weights []float64
	options Options
}

// A fold marks the rows to train on, the rows to test on, and any from which the
// simulated lender's card learns.
type fold struct{ train, test, lender []bool }

func newExperimentRun(ctx context.Context, data *Dataset, o ExperimentOptions) (run *experimentRun, err error) {
	run = &experimentRun{ctx: ctx}
	own := o.Options
	if o.Options, err = o.WithSpec(nil); err != nil {
		return nil, err
	}
	// A spec's strategy and hold-out are those of one card, and an experiment compares many, in folds.
	o.Strategies = own.Strategies
	o.Holdout, o.HoldoutFrom = own.Holdout, own.HoldoutFrom
	o.Preset = scorecard.Fold(o.Preset)
	if o.NeedsData() {
		if err := data.validate(); err != nil {
			return nil, err
		}
		if data, err = data.Where(o.Where); err != nil {
			return nil, err
		}
		if data, err = data.withDerived(o.Spec); err != nil {
			return nil, err
		}
		run.loans = newSample(data, data.Labels, nil).counts
	}
	if o, err = o.withPreset(data); err != nil {
		return nil, err
	}
	run.ExperimentOptions = o.withDefaults(run.loans.Good + run.loans.Bad)
	if err := run.validate(); err != nil {
		return nil, err
	}
	if run.compared, run.skipped, err = run.listSeries(); err != nil {
		return nil, err
	}
	const leastPerFold = 5
	switch n := run.loans; {
	case !run.NeedsData():
		data, run.folds = run.simulatedWorld().draw(run.Repeats, random(run.Seed, "applicants"))
	case min(n.Good, n.Bad) < leastPerFold*run.Folds:
		return nil, fault.Invalid("there are %d good and %d bad loans, and %d folds need at least %d of each; "+
			"import more history, or lower %s", n.Good, n.Bad, run.Folds, leastPerFold*run.Folds, setting("folds"))
	default:
		financed := rowMask(len(data.Labels), func(row int) bool { return data.Labels[row] != Unknown })
		for repeat := range run.Repeats {
			run.folds = append(run.folds, stratifiedFolds(data.Labels, financed, run.Folds, random(run.Seed, fmt.Sprint("folds ", repeat)))...)
		}
	}
	run.labels, run.lender = data.Labels, featureView{data.Columns, data.Weights, run.Options}
	run.modeller = run.lender
	if run.hasLenderSeries() && !run.usesHistoricalScore() {
		run.reserveLenderLoans()
	}
	if run.Mechanism == mnar {
		return run, run.hideFeature()
	}
	return run, nil
}

func rowMask(n int, marked func(row int) bool) []bool {
	all := make([]bool, n)
	for row := range all {
		all[row] = marked(row)
	}
	return all
}

// prepare bins and selects features on the marked rows, with the labels given.
func (v featureView) prepare(ctx context.Context, labels []Label, rows []bool) (*fitState, error) {
	return v.develop(ctx, labels, rows).stateFor(strategyNamed(ignoreStrategy))
}

// develop returns a development that trains on the marked rows, and knows no other labels.
func (v featureView) develop(ctx context.Context, labels []Label, rows []bool) *development {
	data := &Dataset{Columns: v.columns, Weights: v.weights, Labels: make([]Label, len(labels))}
	for row, marked := range rows {
		if marked {
			data.Labels[row] = labels[row]
		}
	}
	return &development{ctx: ctx, data: data, options: v.options, train: newSample(data, data.Labels, rows)}
}

// cardOf fits one series' card, without its standard errors where it can.
func (s *fitState) cardOf(e strategySeries) (*scorecard.Card, error) {
	if e.prudence > 0 {
		defer func(usual []float64) { s.options.Prudence = usual }(s.options.Prudence)
		s.options.Prudence = []float64{e.prudence}
	}
	estimate, err := s.estimate(e.strategy)
	if err != nil {
		return nil, err
	}
	return s.card(estimate)
}

// trial fits the compared series on a fold's training rows with the labels given, and tests
// them on the truth of its test rows.
func (run *experimentRun) trial(fold int, labels []Label, compared []strategySeries) []result {
	modeller := run.modeller
	modeller.options.Seed = random(run.Seed, fmt.Sprint("draws ", fold)).Uint64()
	d := modeller.develop(run.ctx, labels, run.folds[fold].train)
	test, results := newSample(d.data, run.labels, run.folds[fold].test), make([]result, len(compared))
	for i, e := range compared {
		s, err := d.stateFor(e.strategy)
		var card *scorecard.Card
		if err == nil {
			card, err = s.cardOf(e)
		}
		results[i].err = err
		if err == nil {
			results[i] = s.rank(card, test).result(card.PBad, run.TestAcceptance)
		}
	}
	return results
}

// runTrials carries out every trial. Each has its own random numbers and its own place in the
// results, so the order in which the cores take them changes nothing.
func (run *experimentRun) runTrials(progress func(done, total int)) (*results, error) {
	folds, rates := len(run.folds), len(run.Acceptance)
	var mutex sync.Mutex
	done := 0
	each := func(n int, task func(i int)) {
		cores.Each(n, func(i int) {
			if run.ctx.Err() != nil {
				return
			}
			task(i)
			mutex.Lock()
			defer mutex.Unlock()
			done++
			if progress != nil {
				progress(done, folds*(1+rates))
			}
		})
	}

	oracles, lenders := make([]result, folds), make([]result, folds)
	orders, errs := make([][]int32, folds), make([]error, folds)
	each(folds, func(fold int) {
		oracles[fold] = run.trial(fold, run.labels, run.compared[:1])[0]
		if oracles[fold].err == nil {
			orders[fold], lenders[fold], errs[fold] = run.approvalOrder(fold)
		}
		errs[fold] = cmp.Or(oracles[fold].err, errs[fold])
	})
	if err := cmp.Or(run.ctx.Err(), cmp.Or(errs...)); err != nil {
		return nil, err
	}

	r := run.newResults(oracles, lenders)
	each(folds*rates, func(i int) {
		fold, rate := i/rates, i%rates
		for i, result := range run.trial(fold, run.decide(orders[fold], run.Acceptance[rate]), run.compared) {
			r.series[ignoreAt+i].byRate[rate][fold] = result
		}
	})
	if err := run.ctx.Err(); err != nil {
		return nil, err
	}
	if ignore := r.series[ignoreAt]; !slices.ContainsFunc(ignore.byRate, allFitted) {
		return nil, fault.Invalid("no card can be fitted even at an acceptance rate of %s (%w); raise %s",
			percent(run.Acceptance[0]), firstError(ignore.byRate[0]), setting("acceptance"))
	}
	return r, nil
}
